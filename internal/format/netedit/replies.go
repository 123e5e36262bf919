package netedit

import (
	"bytes"
	"fmt"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/servercan/servercan/internal/base/textfile"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/network"
)

// SetWithin gives each reply of a file the time that within returns for it. Replies that share
// the key through an anchor all get the longest of their times.
func SetWithin(name string, text []byte, within func(*network.Server, network.Reply) time.Duration) ([]byte, error) {
	n, err := network.Read(name, bytes.NewReader(text))
	if err != nil {
		return nil, err
	}
	plain, encoding, err := textfile.Decode(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	d, err := parse(name, string(textfile.PlainSpaces(plain)))
	if err != nil {
		return nil, err
	}
	old, wanted := map[*yaml.Node]time.Duration{}, map[*yaml.Node]time.Duration{}
	for i := range n.Servers {
		s := &n.Servers[i]
		values := d.withins(Server(s.Name))
		if len(values) != len(s.Replies) {
			return nil, fmt.Errorf("%s:%d: the replies of server %s cannot be changed in this layout; write them out", name, s.Line, s.Name)
		}
		for j, value := range values {
			old[value], wanted[value] = s.Replies[j].Within, max(wanted[value], within(s, s.Replies[j]))
		}
	}
	for value, length := range wanted {
		if length != old[value] {
			d.replace(d.start(value), d.end(value), d.anchorOf(value)+d.spell(units.Duration(length)))
		}
	}
	text, err = encoding.NewEncoder().Bytes([]byte(d.spliced()))
	if err != nil {
		return nil, fmt.Errorf("%s: it has characters that %s lacks; save it as UTF-8", name, encoding)
	}
	if _, err := network.Read(name, bytes.NewReader(text)); err != nil {
		return nil, fmt.Errorf("the changed file would not load: %w", err)
	}
	return text, nil
}

// withins returns the values of that key in a server's replies, in the file's order.
func (d *document) withins(server Place) (values []*yaml.Node) {
	items := func(m *yaml.Node, key string) []*yaml.Node {
		if m == nil || lookup(m, key) == nil {
			return nil
		}
		return lookup(m, key).Content
	}
	for _, message := range items(d.entries[server], "messages") {
		for _, reply := range items(message, "replies") {
			if value := lookup(reply, "within"); value != nil {
				values = append(values, value)
			}
		}
	}
	return values
}

func (d *document) anchorOf(n *yaml.Node) string { return d.text[d.start(n):d.body(n)] }
