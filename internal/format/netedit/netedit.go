// Package netedit changes single keys of a network file. It edits the text in place, so the
// comments, order, spelling and layout of everything else stay as they are.
package netedit

import (
	"bytes"
	"fmt"

	"github.com/servercan/servercan/internal/base/textfile"
	"github.com/servercan/servercan/network"
)

// Place is a mapping of a network file.
type Place struct{ section, name string }

// The places that a file has at most once. One that is absent is added when a key is set in it.
var (
	Top    = Place{}
	Bus    = Place{section: "bus"}
	Cycle  = Place{section: "cycle"}
	Master = Place{section: "master"}
)

// Server is the entry of a server, which must exist.
func Server(name string) Place { return Place{"servers", name} }

// Node is the entry of a node. If there is none, it is added when a key is set in it.
func Node(name string) Place { return Place{"nodes", name} }

func (p Place) String() string {
	switch {
	case p == Top:
		return "the file"
	case p.name == "":
		return p.section
	default:
		return p.section[:len(p.section)-1] + " " + p.name
	}
}

// Edit is one change.
type Edit struct {
	place      Place
	key, value string
}

// Set gives a key a value, which is YAML on one line: 500us, or {length: 20ms, interval: 1s}.
// A value from a merge (<<) is overridden. What shares the place through an anchor does not change.
func (p Place) Set(key, value string) Edit { return Edit{p, key, value} }

// Remove takes a key away, if it is there. Comments stay.
func (p Place) Remove(key string) Edit { return Edit{p, key, ""} }

// Apply makes the edits in order, and returns the new text with the network that it describes.
// Messages refer to the file by name. It fails unless the file loads both before and after, and
// differs only in the keys that were named. The encoding and the line ends stay, and JSON stays JSON.
func Apply(name string, text []byte, edits ...Edit) ([]byte, *network.Network, error) {
	if _, err := network.Read(name, bytes.NewReader(text)); err != nil {
		return nil, nil, err
	}
	plain, encoding, err := textfile.Decode(text)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", name, err)
	}
	d, err := parse(name, string(textfile.PlainSpaces(plain)))
	if err != nil {
		return nil, nil, err
	}
	want, err := d.values(edits)
	for pending := edits; err == nil && len(pending) > 0; {
		d, pending, err = d.round(pending)
	}
	if err != nil {
		return nil, nil, err
	}
	if err := d.holds(want); err != nil {
		return nil, nil, err
	}
	text, err = encoding.NewEncoder().Bytes([]byte(d.text))
	if err != nil {
		return nil, nil, fmt.Errorf("%s: it is not UTF-8, and has characters that %s lacks, so they would be lost; save it as UTF-8", name, encoding)
	}
	n, err := network.Read(name, bytes.NewReader(text))
	if err != nil {
		return nil, nil, fmt.Errorf("the changed file would not load: %w", err)
	}
	return text, n, nil
}

// round makes one edit in each place, and returns the new document and the edits that are left.
// An edit that had to make its place first is among those.
func (d *document) round(edits []Edit) (*document, []Edit, error) {
	var left []Edit
	busy := map[Place]bool{}
	for _, e := range edits {
		// An edit of the top level may move or replace any other place, so it goes alone.
		alone := e.place == Top || d.unready(e.place)
		if busy[e.place] || busy[Top] || alone && len(busy) > 0 {
			left = append(left, e)
			busy[e.place], busy[Top] = true, busy[Top] || alone
			continue
		}
		busy[e.place], busy[Top] = true, alone
		done, err := d.edit(e)
		if err != nil {
			return nil, nil, err
		}
		if !done {
			left = append(left, e)
		}
	}
	next, err := parse(d.name, d.spliced())
	return next, left, err
}
