package netedit

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// setting is a key in a place.
type setting struct {
	place Place
	key   string
}

// values returns what the file says, whatever its layout, once the edits are made.
func (d *document) values(edits []Edit) (map[setting]string, error) {
	values := map[setting]string{}
	collect := func(p Place, m *yaml.Node) {
		for key, value := range pairs(m) {
			values[setting{p, key}] = canonical(value)
		}
	}
	for key, value := range pairs(d.root) {
		switch p := (Place{section: key}); {
		case p == Bus || p == Cycle || p == Master:
			collect(p, value)
		case key != "servers" && key != "nodes":
			values[setting{Top, key}] = canonical(value)
		}
	}
	for p, entry := range d.entries {
		collect(p, entry)
		delete(values, setting{p, "name"})
	}
	for _, e := range edits {
		var value yaml.Node
		if err := yaml.Unmarshal([]byte(e.value), &value); err != nil || strings.ContainsAny(e.value, "\r\n") {
			return nil, fmt.Errorf("%s of %s: %q is not one line of YAML", e.key, e.place, e.value)
		}
		delete(values, setting{e.place, e.key})
		if section := (Place{section: e.key}); e.place == Top && (section == Bus || section == Cycle || section == Master) {
			maps.DeleteFunc(values, func(s setting, _ string) bool { return s.place == section })
			for _, m := range value.Content {
				collect(section, m)
			}
		} else if len(value.Content) > 0 {
			values[setting{e.place, e.key}] = canonical(value.Content[0])
		}
	}
	return values, nil
}

// holds checks that the text was changed in just the way that was meant.
func (d *document) holds(want map[setting]string) error {
	got, err := d.values(nil)
	for _, side := range []map[setting]string{want, got} {
		for s := range side {
			if got[s] != want[s] {
				return fmt.Errorf("%s: %s of %s cannot be kept right in this layout; write it without anchors, or change the file by hand", d.name, s.key, s.place)
			}
		}
	}
	return err
}

// pairs returns the keys and values of a mapping, with those that it merges.
func pairs(m *yaml.Node) map[string]*yaml.Node {
	m = resolve(m)
	all := map[string]*yaml.Node{}
	for _, other := range slices.Backward(merges(m)) {
		maps.Copy(all, pairs(other))
	}
	for pair := range slices.Chunk(m.Content, 2) {
		if m.Kind == yaml.MappingNode && pair[0].Value != "<<" {
			all[spelling(pair[0])] = pair[1]
		}
	}
	return all
}

func canonical(n *yaml.Node) string {
	var parts []string
	n = resolve(n)
	switch n.Kind {
	case yaml.MappingNode:
		for key, value := range pairs(n) {
			parts = append(parts, key+":"+canonical(value))
		}
		slices.Sort(parts)
	case yaml.SequenceNode:
		for _, item := range n.Content {
			parts = append(parts, canonical(item))
		}
	default:
		return strconv.Quote(n.Value)
	}
	return "(" + strings.Join(parts, ",") + ")"
}
