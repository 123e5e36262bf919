package network

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/servercan/servercan/codec"
)

// maxValues bounds the work that YAML aliases can multiply.
const maxValues = 500_000

// maxProblems bounds the memory that a wholly wrong file takes.
const maxProblems = 10_000

const nullTag = "!!null"

// parser walks a YAML tree and collects every mistake. A value that is wrong yields its
// default, so that the walk goes on.
type parser struct {
	file     string
	problems Problems
	warnings []Problem
	budget   int

	// guessedText is set while a name may be in another code page than the one guessed.
	guessedText bool

	// defaultCodec is that of the messages that name none.
	defaultCodec codec.Codec

	// fd is set if the bus is an FD bus.
	fd bool

	names     map[string]int    // line of first use
	nodes     map[string]int    // index by name
	spellings map[string]string // of nodes, by their simplest form
	ids       []idUse
	borrowed  []idUse // by applications, which may share identifiers with each other

	// codecs are those that a network built in code brings.
	codecs map[string]codec.Codec
}

func newParser(file string) *parser {
	return &parser{file: file, names: map[string]int{}, nodes: map[string]int{}, spellings: map[string]string{}, budget: maxValues}
}

func (p *parser) codec(name string) (codec.Codec, error) {
	if c := p.codecs[name]; c != nil {
		return c, nil
	}
	return codec.Parse(name)
}

func (p *parser) failf(line int, format string, args ...any) {
	if p.budget >= 0 {
		p.problems = append(p.problems, Problem{p.file, line, fmt.Sprintf(format, args...)})
	}
	if len(p.problems) == maxProblems {
		p.problems, p.budget = append(p.problems, Problem{p.file, 1, "there are too many mistakes to look for more; check that this is a network file"}), -1
	}
}

func (p *parser) warnf(line int, format string, args ...any) {
	p.warnings = append(p.warnings, Problem{p.file, line, fmt.Sprintf(format, args...)})
}

// resolve follows an alias. It returns nil once the file has used up its budget.
func (p *parser) resolve(node *yaml.Node) *yaml.Node {
	if p.budget == 0 {
		p.failf(node.Line, "the file has more than %d values with its aliases expanded; make it smaller", maxValues)
	}
	p.budget--
	if p.budget < 0 {
		return nil
	}
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func (p *parser) unique(v value, what string) {
	if !v.present() {
		return
	}
	if line, taken := p.names[what]; taken {
		v.failf("duplicate %s, first on line %d; rename one", what, line)
		return
	}
	p.names[what] = v.line()
}

// mapping is a YAML mapping whose keys are all known.
type mapping struct {
	value
	values map[string]*yaml.Node

	// misspelt holds keys that were suggested, so that they are not also reported as missing.
	misspelt map[string]bool
}

func (p *parser) mapping(v value, keys ...string) mapping {
	m := mapping{v, map[string]*yaml.Node{}, map[string]bool{}}
	if v.present() && v.node.Tag != nullTag {
		m.read(v.node, keys, 0)
	}
	return m
}

func (m *mapping) read(node *yaml.Node, keys []string, depth int) {
	const maxMergeDepth = 8
	if node.Kind != yaml.MappingNode || depth > maxMergeDepth {
		m.failf("%s must be a mapping with keys such as %s", m.key, strings.Join(keys[:min(3, len(keys))], ", "))
		for _, key := range keys {
			m.misspelt[key] = true
		}
		return
	}
	var merged []*yaml.Node
	for pair := range slices.Chunk(node.Content, 2) {
		key, content := strings.ReplaceAll(strings.ToLower(pair[0].Value), "-", "_"), m.p.resolve(pair[1])
		switch {
		case content == nil:
			return
		case key == "<<" && content.Kind == yaml.SequenceNode:
			merged = append(merged, content.Content...)
		case key == "<<":
			merged = append(merged, content)
		case !slices.Contains(keys, key):
			m.unknown(pair[0], keys)
		case m.values[key] == nil:
			m.values[key] = content
		case depth == 0:
			m.p.failf(pair[0].Line, "%s is given twice, first on line %d; remove one", key, m.values[key].Line)
		}
	}
	for _, other := range merged {
		other = m.p.resolve(other)
		if other != nil {
			m.read(other, keys, depth+1)
		}
	}
}

func (m *mapping) unknown(key *yaml.Node, keys []string) {
	remedy := "the keys here are " + strings.Join(keys, ", ")
	if best := closest(key.Value, keys); best != "" {
		remedy, m.misspelt[best] = fmt.Sprintf("did you mean %q?", best), true
	}
	if hasSlashComment(key.Value) {
		remedy = slashComment
	}
	m.p.failf(key.Line, "unknown key %.40q in %s; %s", key.Value, m.key, remedy)
}

func (m mapping) get(key string) value { return value{m.p, key, m.values[key]} }

// require is get for a key that has no default.
func (m mapping) require(key, example string) value {
	if m.values[key] == nil && !m.misspelt[key] {
		m.failf("%s has no %s; add one, like %s: %s", m.key, key, key, example)
	}
	return m.get(key)
}
