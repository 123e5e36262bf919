package network

import (
	"fmt"
	"strings"
)

// Problem is one mistake or warning, with its cause and remedy.
type Problem struct {
	File    string
	Line    int
	Message string
}

func (p Problem) String() string {
	if p.Line == 0 && p.File == "" {
		return p.Message
	}
	if p.Line == 0 {
		return p.File + ": " + p.Message
	}
	return fmt.Sprintf("%s:%d: %s", p.File, p.Line, p.Message)
}

// Problems is the error for an invalid file: all its mistakes, in line order.
type Problems []Problem

// shownProblems keeps the error for a wholly wrong file readable.
const shownProblems = 100

func (ps Problems) Error() string {
	if len(ps) == 1 {
		return ps[0].String()
	}
	var out strings.Builder
	fmt.Fprintf(&out, "%d mistakes in the network", len(ps))
	if len(ps) > 0 && ps[0].File != "" {
		out.WriteString(" file")
	}
	out.WriteString(":")
	for _, p := range ps[:min(len(ps), shownProblems)] {
		out.WriteString("\n" + p.String())
	}
	if len(ps) > shownProblems {
		fmt.Fprintf(&out, "\nand %d more", len(ps)-shownProblems)
	}
	return out.String()
}
