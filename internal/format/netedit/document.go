package netedit

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// document is a file's text with its tree, and the changes that are waiting to be made to it.
type document struct {
	name, text string
	isJSON     bool
	newline    string // the end of the first line
	root       *yaml.Node
	lines      []int                // the offset of each
	aliased    map[*yaml.Node]bool  // anchors that are in use
	entries    map[Place]*yaml.Node // of servers and nodes
	splices    []splice
}

// splice replaces text[from:to].
type splice struct {
	from, to int
	text     string
}

var (
	lineBreak  = regexp.MustCompile(`\r\n|[\r\n\x{85}\x{2028}\x{2029}]`)
	usualBreak = regexp.MustCompile(`\r\n|[\r\n]`)
)

func parse(name, text string) (*document, error) {
	var file yaml.Node
	if err := yaml.Unmarshal([]byte(text), &file); err != nil || len(file.Content) == 0 {
		return nil, fmt.Errorf("%s: its layout cannot be kept; write it with plain keys and values, or change it by hand", name)
	}
	d := &document{name: name, text: text, root: file.Content[0], lines: []int{0}, aliased: map[*yaml.Node]bool{}, entries: map[Place]*yaml.Node{}}
	d.isJSON, d.newline = json.Valid([]byte(text)), cmp.Or(usualBreak.FindString(text), "\n")
	for _, match := range lineBreak.FindAllStringIndex(text, -1) {
		d.lines = append(d.lines, match[1])
	}
	d.findAliases(d.root)
	for _, section := range []string{"servers", "nodes"} {
		if list := lookup(d.root, section); list != nil {
			for _, entry := range list.Content {
				if name := lookup(entry, "name"); name != nil {
					d.entries[Place{section, strings.TrimSpace(name.Value)}] = entry
				}
			}
		}
	}
	return d, nil
}

func (d *document) findAliases(n *yaml.Node) {
	if n.Kind == yaml.AliasNode {
		d.aliased[n.Alias] = true
	}
	for _, child := range n.Content {
		d.findAliases(child)
	}
}

func (d *document) replace(from, to int, text string) {
	d.splices = append(d.splices, splice{from, to, strings.ReplaceAll(text, "\n", d.newline)})
}

func (d *document) insert(at int, text string) { d.replace(at, at, text) }

func (d *document) spliced() string {
	slices.SortStableFunc(d.splices, func(a, b splice) int { return cmp.Compare(a.from, b.from) })
	var out strings.Builder
	at := 0
	for _, s := range d.splices {
		out.WriteString(d.text[at:max(at, s.from)])
		out.WriteString(s.text)
		at = max(at, s.to)
	}
	return out.String() + d.text[at:]
}

// start returns the offset of a node, which includes its anchor and tag.
func (d *document) start(n *yaml.Node) int {
	if n.Line > len(d.lines) {
		return len(d.text)
	}
	at := d.lines[n.Line-1]
	for range n.Column - 1 {
		_, size := utf8.DecodeRuneInString(d.text[at:])
		at += size
	}
	return at
}

var (
	properties = regexp.MustCompile(`^(?:[&!][^\s,\[\]{}]*(?:\s|#[^\r\n]*)*)*`)
	quoted     = regexp.MustCompile(`^(?s:"(?:[^"\\]|\\.)*"|'(?:[^']|'')*')`)
	closing    = regexp.MustCompile(`^(?:[\s,:]|#[^\r\n]*)*[\]}]?`)
	colon      = regexp.MustCompile(`^[ \t]*:?`)
	comma      = regexp.MustCompile(`^[ \t]*,[ \t]*`)
)

// past returns the offset after what the pattern matches at an offset.
func (d *document) past(pattern *regexp.Regexp, at int) int {
	return at + len(pattern.FindString(d.text[at:]))
}

// body returns the offset of a node after its anchor and tag.
func (d *document) body(n *yaml.Node) int { return d.past(properties, d.start(n)) }

// end returns the offset after a node.
func (d *document) end(n *yaml.Node) int {
	switch {
	case n.Kind == yaml.AliasNode:
		return d.start(n) + len("*") + len(n.Value)
	case n.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0:
		return d.past(quoted, d.body(n))
	case n.Kind == yaml.ScalarNode:
		at := d.body(n)
		for _, word := range strings.Fields(n.Value) {
			at += max(strings.Index(d.text[at:], word), 0) + len(word)
		}
		return min(at, len(d.text))
	case len(n.Content) == 0:
		return d.past(closing, d.body(n)+1)
	}
	var at int
	if last := len(n.Content) - 1; n.Kind == yaml.MappingNode {
		at = d.pairEnd(n, last-1)
	} else {
		at = d.end(n.Content[last])
	}
	if isFlow(n) {
		return d.past(closing, at)
	}
	return at
}

// pairEnd returns the offset after the key with index i in a mapping, and its value.
func (d *document) pairEnd(m *yaml.Node, i int) int {
	if value := m.Content[i+1]; !isNull(value) || value.Value != "" {
		return d.end(value)
	}
	return d.past(colon, d.end(m.Content[i]))
}

func (d *document) lineStart(at int) int { return strings.LastIndexAny(d.text[:at], "\r\n") + 1 }

func (d *document) lineEnd(at int) int {
	if i := strings.IndexAny(d.text[at:], "\r\n"); i >= 0 {
		return at + i
	}
	return len(d.text)
}

func isFlow(n *yaml.Node) bool { return n.Style&yaml.FlowStyle != 0 }
func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

// indent returns the spaces before the keys of a mapping in block style.
func indent(m *yaml.Node) string { return strings.Repeat(" ", m.Content[0].Column-1) }

func resolve(n *yaml.Node) *yaml.Node { return cmp.Or(n.Alias, n) }

// spelling is a key as the network's parser reads it.
func spelling(key *yaml.Node) string { return strings.ReplaceAll(strings.ToLower(key.Value), "-", "_") }

// index returns where a mapping itself has a key, or -1.
func index(m *yaml.Node, key string) int {
	for i := 0; m.Kind == yaml.MappingNode && i < len(m.Content); i += 2 {
		if spelling(m.Content[i]) == key {
			return i
		}
	}
	return -1
}

// merges returns the mappings that are merged into one, the strongest first.
func merges(m *yaml.Node) (merged []*yaml.Node) {
	for pair := range slices.Chunk(m.Content, 2) {
		switch {
		case m.Kind != yaml.MappingNode || pair[0].Value != "<<":
		case resolve(pair[1]).Kind == yaml.SequenceNode:
			merged = append(merged, resolve(pair[1]).Content...)
		default:
			merged = append(merged, pair[1])
		}
	}
	return merged
}

// lookup returns the value of a key, through aliases and merges, or nil.
func lookup(m *yaml.Node, key string) *yaml.Node {
	m = resolve(m)
	if i := index(m, key); i >= 0 {
		return resolve(m.Content[i+1])
	}
	return inherited(m, key)
}

func inherited(m *yaml.Node, key string) *yaml.Node {
	for _, other := range merges(resolve(m)) {
		if value := lookup(other, key); value != nil {
			return value
		}
	}
	return nil
}
