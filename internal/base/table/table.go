// Package table prints aligned text tables.
package table

import (
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// Table is a header and rows of cells.
type Table struct {
	rows  [][]string
	right []bool
}

// New returns a table with the given headings. A leading ">" aligns a column to the right.
func New(headings ...string) *Table {
	t := &Table{rows: [][]string{make([]string, len(headings))}, right: make([]bool, len(headings))}
	for i, heading := range headings {
		t.rows[0][i], t.right[i] = strings.CutPrefix(heading, ">")
	}
	return t
}

// Add appends a row of at most one cell for each heading.
func (t *Table) Add(cells ...string) { t.rows = append(t.rows, cells) }

// columns returns how wide a terminal shows text.
func columns(text string) (n int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}

// String returns the table, each line ending in a newline.
func (t *Table) String() string {
	widths := make([]int, len(t.right))
	for _, row := range t.rows {
		for i, cell := range row {
			widths[i] = max(widths[i], columns(cell))
		}
	}
	var out strings.Builder
	for _, row := range t.rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			padding := strings.Repeat(" ", widths[i]-columns(cell))
			cells[i] = cell + padding
			if t.right[i] {
				cells[i] = padding + cell
			}
		}
		out.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	return out.String()
}
