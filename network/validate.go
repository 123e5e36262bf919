package network

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/servercan/servercan/codec"
)

// Validate checks a network that was built or changed in code by the rules of the file, and fills
// in the defaults that a file would get. If there are mistakes, the error is [Problems] with all
// of them, each with its place, like "Servers[2].Messages[0]", and the network is left as it was.
//
// A field that is zero counts as left out. Without Nodes, each server gets a node of its own name.
//
// Zero is also a value that Reservations, Cycle.Guard, Cycle.Turnaround, Cycle.FD, the trigger's
// identifiers, Node.Latency, a Size and Traffic.Jitter can have. They keep it once Policy, Cycle.Codec and
// Cycle.StopID are all set, as they are after [Load] and after Validate. So to have no
// reservations, call Validate, set Reservations to 0, and call it again.
func (n *Network) Validate() error {
	if n == nil {
		return Problems{{Message: "there is no network; load a file or build one"}}
	}
	if n.seal == n.fingerprint() {
		return nil
	}
	w := newWriter(n)
	document := w.network()
	p := newParser(n.File)
	p.codecs, p.budget = w.codecs, math.MaxInt
	filled := p.network(value{p, "the network", document})
	if problems := append(w.problems, p.problems...); len(problems) > 0 {
		return Problems(w.placed(problems))
	}
	filled.takeLayout(n, p.nodes)
	filled.Warnings = w.placed(filled.Warnings)
	filled.seal = filled.fingerprint()
	*n = *filled
	return nil
}

// takeLayout gives a network the lines and the order of nodes of the one that it was written from.
// The parser numbers nodes as servers mention them, which parsed says.
func (n *Network) takeLayout(from *Network, parsed map[string]int) {
	for i := range n.Servers {
		n.Servers[i].Line = from.Servers[i].Line
	}
	for i := range n.Legacy {
		n.Legacy[i].Line = from.Legacy[i].Line
	}
	for i := range n.Applications {
		n.Applications[i].Line = from.Applications[i].Line
	}
	if len(from.Nodes) == 0 {
		return
	}
	nodes := slices.Clone(n.Nodes)
	for i, node := range from.Nodes {
		n.Nodes[i] = nodes[parsed[strings.TrimSpace(node.Name)]]
	}
	for i := range n.Servers {
		n.Servers[i].Node = from.Servers[i].Node
	}
	for i, app := range n.Applications {
		for j, job := range app.Jobs {
			copy(job.Nodes, from.Applications[i].Jobs[j].Nodes)
		}
	}
}

var lineMention = regexp.MustCompile(`\bon line \d+`)

// placed sorts problems, and turns the writer's lines into the places that they stand for.
func (w *writer) placed(problems []Problem) []Problem {
	slices.SortStableFunc(problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	problems = slices.Compact(problems)
	for i, p := range problems {
		message := lineMention.ReplaceAllStringFunc(p.Message, func(mention string) string {
			line, _ := strconv.Atoi(strings.TrimPrefix(mention, "on line "))
			return "at " + cmp.Or(w.place(line), "the top")
		})
		if place := w.place(p.Line); place != "" {
			message = place + ": " + message
		}
		problems[i] = Problem{File: p.File, Message: message}
	}
	return problems
}

// fingerprint covers every field but the seal.
func (n *Network) fingerprint() [sha256.Size]byte {
	unsealed := *n
	clear(unsealed.seal[:])
	return sha256.Sum256(appendValue(nil, reflect.ValueOf(unsealed)))
}

func appendValue(b []byte, v reflect.Value) []byte {
	switch kind := v.Kind(); {
	case v.IsZero():
		return append(b, 0)
	case kind == reflect.Struct:
		b = append(b, 1)
		for i := range v.NumField() {
			b = appendValue(b, v.Field(i))
		}
		return b
	case kind == reflect.Slice, kind == reflect.Array:
		b = binary.AppendUvarint(b, uint64(v.Len())+1)
		for i := range v.Len() {
			b = appendValue(b, v.Index(i))
		}
		return b
	case kind == reflect.Pointer:
		return appendValue(append(b, 1), v.Elem())
	case kind == reflect.Interface:
		return appendValue(append(b, 1), reflect.ValueOf(v.Interface().(codec.Codec).Name()))
	case kind == reflect.String:
		return append(binary.AppendUvarint(b, uint64(v.Len())), v.String()...)
	case kind == reflect.Bool:
		return append(b, 1)
	case v.CanInt():
		return binary.AppendVarint(b, v.Int())
	case v.CanUint():
		return binary.AppendUvarint(b, v.Uint())
	default:
		return binary.AppendUvarint(b, math.Float64bits(v.Float()))
	}
}

// orZS stands in for a codec that [Network.Validate] has not yet filled in.
func orZS(c codec.Codec) codec.Codec {
	if c == nil {
		return codec.ZS
	}
	return c
}
