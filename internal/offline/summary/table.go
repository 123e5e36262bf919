package summary

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/servercan/servercan/internal/base/table"
)

const screenWidth = 80

// Table is a [table.Table] that narrows itself to 80 columns, and never shortens a name.
type Table struct {
	headings []string
	rows     [][]string
}

// NewTable takes the headings of [table.New].
func NewTable(headings ...string) *Table { return &Table{headings: headings} }

// Add appends a row with a cell for each heading.
func (t *Table) Add(cells ...string) { t.rows = append(t.rows, cells) }

// Text returns the first form that fits: the plain one, that with headings on two lines, that with
// narrow gaps, and then those without the spare columns, in their order. If none does, it keeps all columns.
func (t *Table) Text(spare ...string) string {
	if plain := t.render(false, false, nil); fits(plain) {
		return plain
	}
	for count := range len(spare) + 1 {
		for _, tight := range []bool{false, true} {
			if text := t.render(true, tight, spare[:count]); fits(text) {
				return text
			}
		}
	}
	return t.render(false, false, nil)
}

// Within returns the table for a screen that clips it: see [table.Table.Fit].
func (t *Table) Within(width int, spare ...string) string {
	out := table.New(t.headings...)
	for _, row := range t.rows {
		out.Add(slices.Clone(row)...)
	}
	out.Fit(width, spare...)
	return out.String()
}

func fits(text string) bool {
	return !slices.ContainsFunc(strings.Split(text, "\n"), func(line string) bool { return utf8.RuneCountInString(line) > screenWidth })
}

func (t *Table) render(stacked, tight bool, without []string) string {
	const gap = "\x00" // a column of its own, which is replaced together with the spaces around it
	rows := make([][]string, 2+len(t.rows))
	for i, heading := range t.headings {
		if slices.Contains(without, strings.TrimPrefix(heading, ">")) {
			continue
		}
		below := ""
		if stacked {
			heading, below = stack(heading)
		}
		rows[0], rows[1] = append(rows[0], heading, gap), append(rows[1], below, gap)
		for r, row := range t.rows {
			rows[2+r] = append(rows[2+r], row[i], gap)
		}
	}
	out := table.New(rows[0]...)
	if stacked {
		out.Add(rows[1]...)
	}
	for _, row := range rows[2:] {
		out.Add(row...)
	}
	between := "  "
	if tight {
		between = " "
	}
	var text strings.Builder
	for line := range strings.Lines(strings.ReplaceAll(out.String(), "  "+gap+"  ", between)) {
		if line := strings.TrimRight(line, gap+" \n"); line != "" {
			text.WriteString(line + "\n")
		}
	}
	return text.String()
}

// stack breaks a heading at the space that makes it narrowest.
func stack(heading string) (above, below string) {
	above = heading
	for i, r := range heading {
		if r == ' ' && max(i, len(heading)-i-1) <= max(len(above), len(below)) {
			above, below = heading[:i], heading[i+1:]
		}
	}
	return above, below
}
