package cli

import (
	"io"
	"os"
	"regexp"
	"strings"

	"golang.org/x/term"

	"github.com/servercan/servercan/internal/base/table"
)

const width = 80

var (
	// A label, or an indent, stands before the prose of a line.
	label   = regexp.MustCompile(`^(\S+( \S+)?)? {2,}`)
	command = regexp.MustCompile(`^ +(mserver|nnode) `)
	setting = regexp.MustCompile(`\b(profile|deadline|period|queue|kind|codec|mode|length): `)
)

// Wrap breaks prose at 80 columns, under its label if it has one. The rows of a table, a command
// to paste and a key with its value stay whole.
func Wrap(text string) string {
	const widestLabel, glue = 24, "\x00"
	lines := strings.Split(printable(text), "\n")
	for i, line := range lines {
		head := label.FindString(line)
		prose := line[len(head):]
		if len(line) <= width || len(head) > widestLabel || strings.Contains(prose, "  ") || command.MatchString(line) {
			continue
		}
		prose = table.Wrap(setting.ReplaceAllString(prose, "$1:"+glue), width-len(head))
		if head != "" {
			prose = strings.ReplaceAll(prose, "\n  ", "\n"+strings.Repeat(" ", len(head)))
		}
		lines[i] = head + strings.ReplaceAll(prose, glue, " ")
	}
	return strings.Join(lines, "\n")
}

// forTerminal prepares a warning, an error or an [Answer]. Only a terminal gets it wrapped: in a log, and for an
// editor that reads "file:line:", each is one line.
func forTerminal(w io.Writer, text string) string {
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return Wrap(text)
	}
	return printable(text)
}
