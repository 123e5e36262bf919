package cheader

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"slices"
	"strings"
	"text/template"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/network"
)

//go:embed boards.tmpl
var boardsText string

var boardsHeader = template.Must(template.New("boards").Funcs(template.FuncMap{
	"quote": quote, "id": literal, "mask": maskLiteral, "upper": strings.ToUpper,
}).Parse(boardsText))

// boardSet is what boards.tmpl prints.
type boardSet struct {
	File, Prefix, Margin string

	Boards   []*board
	Messages []route
	Roles    []role

	// Init and Listen hold the constants of those two functions.
	Init, Listen pool

	// The lengths of the arrays: the most that any board needs. C has no empty arrays, so
	// those that every header has are at least 1.
	Queues, Parts, Slots, Syncs, Timers, Lanes int

	// Each is set if any board needs it.
	FD, Ranges, Senders bool
}

// board is one node of the set.
type board struct {
	*tables
	stem  string
	Macro string

	// Refs holds the C expressions for its constants.
	Refs struct{ Tables, Timed, Ranges, Ordered, Senders, Syncs string }
}

// GenerateBoards returns one header for several nodes, of which a board chooses one at start.
func GenerateBoards(plan *admission.Plan, options Options) ([]byte, error) {
	choices, err := chooseBoards(plan.Network, options.Boards)
	if err != nil {
		return nil, err
	}
	if options.Prefix == "" {
		options.Prefix = boardsPrefix(options.Boards)
	}
	s := &boardSet{Prefix: options.Prefix, Queues: 1, Parts: 1, Slots: 1, Syncs: 1}
	var problems network.Problems
	for _, c := range choices {
		own := options
		own.Node, own.Receive = c.node, c.receives(plan.Network, options.Receive)
		t, err := newTables(plan, own)
		var refusals network.Problems
		switch {
		case errors.As(err, &refusals):
			problems = append(problems, slices.DeleteFunc(refusals, func(p network.Problem) bool { return slices.Contains(problems, p) })...)
		case err != nil:
			return nil, err
		default:
			s.add(&board{tables: t, stem: c.stem})
		}
	}
	if len(problems) > 0 {
		slices.SortStableFunc(problems, func(a, b network.Problem) int { return a.Line - b.Line })
		return nil, problems
	}
	s.addNames()
	s.addRoles()

	var out bytes.Buffer
	if err := boardsHeader.Execute(&out, s); err != nil {
		return nil, fmt.Errorf("write header: %w", err)
	}
	return out.Bytes(), nil
}

func (s *boardSet) add(b *board) {
	s.Boards = append(s.Boards, b)
	s.File, s.Margin = b.File, b.Margin
	s.Queues, s.Parts, s.Slots = max(s.Queues, len(b.Servers)), max(s.Parts, b.Parts), max(s.Slots, b.Slots)
	s.Syncs, s.Timers = max(s.Syncs, len(b.Syncs)), max(s.Timers, len(b.Timed))
	if b.Lanes() {
		s.Lanes = max(s.Lanes, len(b.Servers))
	}
	b.Refs.Tables, b.Refs.Timed, b.Refs.Ranges = s.Init.tables(b.tables), s.Init.timed(b.tables), s.Init.ranges(b.tables)
	b.Refs.Ordered, b.Refs.Senders, b.Refs.Syncs = s.Init.ordered(b.tables), s.Init.senders(b.tables), s.Listen.syncs(b.tables)
	s.FD, s.Ranges, s.Senders = s.FD || b.FD(), s.Ranges || b.Refs.Ranges != null, s.Senders || b.Refs.Senders != null
}
