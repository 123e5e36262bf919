// Package cheader writes the tables of a node or a master as a header for the C library in firmware/.
package cheader

import (
	"bytes"
	_ "embed"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"text/template"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// Options says what to export.
type Options struct {
	Node string

	// Boards names the nodes of GenerateBoards. A % stands for any text, and in Receive for the same text again.
	Boards []string

	// Prefix starts every name that the header defines. By default it is made from Node.
	Prefix string

	// Margin is that of the masters.
	Margin time.Duration

	// Receive names the servers and legacy messages that the node receives. Nil means all.
	Receive []string

	// KeepsOrder says that a controller that sends by priority sends the frames of one
	// identifier in the order in which it got them.
	KeepsOrder bool

	// Warn, if set, is told where the node cannot keep to the bounds.
	Warn func(network.Problem)
}

//go:embed header.tmpl
var headerText string

var header = template.Must(template.New("header").Funcs(template.FuncMap{
	"quote":  quote,
	"id":     literal,
	"mask":   maskLiteral,
	"upper":  strings.ToUpper,
	"length": func(n int) int { return max(n, 1) }, // C has no empty arrays.
}).Parse(headerText))

// Generate returns the header, or says why the C node cannot be that node.
func Generate(plan *admission.Plan, options Options) ([]byte, error) {
	t, err := newTables(plan, options)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	if err := header.Execute(&out, t); err != nil {
		return nil, fmt.Errorf("write header: %w", err)
	}
	return out.Bytes(), nil
}

func newTables(plan *admission.Plan, options Options) (*tables, error) {
	n := plan.Network
	index, err := n.FindNode(options.Node)
	if err != nil {
		return nil, err
	}
	t := &tables{
		File: filepath.Base(n.File), Node: options.Node, Prefix: options.Prefix,
		Digest: plan.Digest(), Cycle: n.Cycle, Native: n.Nodes[index].Fallback == network.Native,
		plan: plan, network: n, index: index, options: options, shared: map[wire.Range]bool{},
	}
	if t.Prefix == "" {
		t.Prefix = defaultPrefix(options.Node)
	} else if !validPrefix(t.Prefix) {
		return nil, badPrefix(t.Prefix)
	}
	if err := t.choose(options.Receive); err != nil {
		return nil, err
	}
	t.addTimes()
	t.addServers()
	t.addReplies()
	t.addOthers()
	t.refuseJobs()
	if len(t.problems) > 0 {
		slices.SortStableFunc(t.problems, func(a, b network.Problem) int { return a.Line - b.Line })
		return nil, t.problems
	}
	t.warnOfPauses()
	nameRoutes(t.Routes)
	t.sortRoutes()
	t.Margin = units.Duration(options.Margin)
	return t, nil
}
