package netedit

import (
	"encoding/json"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// spell returns a line of YAML as the document must have it: in JSON, if it is JSON.
func (d *document) spell(text string) string {
	var file yaml.Node
	if !d.isJSON || yaml.Unmarshal([]byte(text), &file) != nil || len(file.Content) == 0 {
		return text
	}
	return asJSON(file.Content[0])
}

func asJSON(n *yaml.Node) string {
	var parts []string
	switch {
	case n.Kind == yaml.MappingNode:
		for pair := range slices.Chunk(n.Content, 2) {
			parts = append(parts, asJSON(pair[0])+": "+asJSON(pair[1]))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case n.Kind == yaml.SequenceNode:
		for _, item := range n.Content {
			parts = append(parts, asJSON(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case n.Style == 0 && json.Valid([]byte(n.Value)): // a number, true or false
		return n.Value
	}
	text, _ := json.Marshal(n.Value) // Any string has a JSON form.
	return string(text)
}

// separator returns what goes before a new entry in brackets. JSON with a line for each entry keeps that.
func (d *document) separator(n *yaml.Node) string {
	if !d.isJSON || n.Content[0].Line == n.Line {
		return ", "
	}
	first := d.start(n.Content[0])
	return ",\n" + d.text[d.lineStart(first):first]
}

// removeMember removes the key with index i from an object, with the one comma that JSON then forbids.
func (d *document) removeMember(m *yaml.Node, i int) {
	switch {
	case i+2 < len(m.Content):
		d.replace(d.start(m.Content[i]), d.start(m.Content[i+2]), "")
	case i > 0:
		d.replace(d.pairEnd(m, i-2), d.pairEnd(m, i), "")
	default:
		d.replace(d.start(m), d.end(m), "{}")
	}
}
