package importer

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

const (
	// unassigned is the node of messages whose transmitter the input does not name.
	unassigned = "unassigned"

	// maxName leaves room for a suffix within the network file's limit, in bytes.
	maxName = 96
)

// giveNames makes the names of messages and nodes printable, and keeps them distinct.
func (d *draft) giveNames() {
	messages, nodes, nodeNames := nameSet{}, nameSet{}, map[string]string{}
	for _, m := range d.messages {
		m.name = printable(m.name)
		if m.skipped != "" {
			continue
		}
		if m.name == "" {
			m.name = "id_" + m.id.String()
		}
		m.name = messages.add(m.name, m.id.String())
		if nodeNames[m.node] == "" {
			nodeNames[m.node] = nodes.add(printable(m.node), strconv.Itoa(len(nodes)))
		}
		m.node = nodeNames[m.node]
	}
}

type nameSet map[string]bool

func (taken nameSet) add(name, suffix string) string {
	unique := name
	if taken[unique] || unique == "" {
		unique = name + "_" + suffix
	}
	for n := 2; taken[unique]; n++ {
		unique = fmt.Sprintf("%s_%s_%d", name, suffix, n)
	}
	taken[unique] = true
	return unique
}

// printable shortens a name from the input, and makes it safe in a comment and on a terminal.
func printable(name string) string {
	return strings.TrimSpace(oneLine(strings.ToValidUTF8(name[:min(len(name), maxName)], "")))
}

func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '_'
		}
		return r
	}, text)
}

var (
	word    = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)
	keyword = regexp.MustCompile(`(?i)^(?:null|true|false|yes|no|on|off|y|n|_[0-9_]*)$`)
)

// scalar writes a printable name so that every YAML reader takes it for that string.
func scalar(name string) string {
	if word.MatchString(name) && !keyword.MatchString(name) {
		return name
	}
	return strconv.Quote(name)
}

// firstOf lists at most so many names.
func firstOf(names []string, most int) string {
	shown := make([]string, min(len(names), most))
	for i := range shown {
		shown[i] = printable(names[i])
	}
	list := strings.Join(shown, ", ")
	if len(names) > most {
		list += fmt.Sprintf(" and %d more", len(names)-most)
	}
	return list
}
