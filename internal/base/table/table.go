// Package table prints aligned text tables.
package table

import (
	"slices"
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

// Fit makes the table at most limit columns wide, if it can. It leaves out the columns with the
// spare headings, in that order and only as many as it must, and then shortens the first column.
func (t *Table) Fit(limit int, spare ...string) {
	const shortest = 8
	excess := func() (most int) {
		for line := range strings.SplitSeq(t.String(), "\n") {
			most = max(most, columns(line)-limit)
		}
		return most
	}
	for _, heading := range spare {
		if i := slices.Index(t.rows[0], heading); i >= 0 && excess() > 0 {
			t.right = slices.Delete(t.right, i, i+1)
			for r, row := range t.rows {
				t.rows[r] = slices.Delete(row, min(i, len(row)), min(i+1, len(row)))
			}
		}
	}
	room := max(t.widths()[0]-excess(), shortest)
	for _, row := range t.rows {
		if len(row) > 0 {
			row[0] = shorten(row[0], room)
		}
	}
}

// shorten leaves out the middle, since names often differ only at the end.
func shorten(text string, room int) string {
	runes := []rune(text)
	for keep := min(len(runes), room) - 1; columns(text) > room; keep-- {
		text = string(runes[:keep/2]) + "~" + string(runes[len(runes)-(keep+1)/2:])
	}
	return text
}

// Wrap breaks each line that is wider than limit at its spaces, and indents what follows.
func Wrap(text string, limit int) string {
	const indent = "  "
	var lines []string
	for whole := range strings.SplitSeq(text, "\n") {
		words := strings.Split(whole, " ")
		line := words[0]
		for _, word := range words[1:] {
			if word != "" && columns(line)+1+columns(word) > limit && strings.TrimSpace(line) != "" {
				lines, line = append(lines, strings.TrimRight(line, " ")), indent+word
			} else {
				line += " " + word
			}
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "\n")
}

func (t *Table) widths() []int {
	widths := make([]int, len(t.right))
	for _, row := range t.rows {
		for i, cell := range row {
			widths[i] = max(widths[i], columns(cell))
		}
	}
	return widths
}

// String returns the table, each line ending in a newline.
func (t *Table) String() string {
	widths := t.widths()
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
