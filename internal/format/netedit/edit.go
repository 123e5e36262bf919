package netedit

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// unready reports whether the place's section must be written before anything can go in it.
func (d *document) unready(p Place) bool {
	i := index(d.root, p.section)
	return i < 0 || isNull(d.root.Content[i+1]) || len(resolve(d.root.Content[i+1]).Content) == 0
}

// find returns a place's mapping, or its alias, or nil.
func (d *document) find(p Place) *yaml.Node {
	switch i := index(d.root, p.section); {
	case p == Top:
		return d.root
	case p.name != "":
		return d.entries[p]
	case i >= 0:
		return d.root.Content[i+1]
	default:
		return inherited(d.root, p.section)
	}
}

func (d *document) refuse(n *yaml.Node, e Edit, format string, args ...any) error {
	return fmt.Errorf("%s:%d: cannot change %s of %s: %s", d.name, n.Line, e.key, e.place, fmt.Sprintf(format, args...))
}

// edit makes an edit and reports true, or else takes one step towards it.
func (d *document) edit(e Edit) (done bool, err error) {
	m := d.find(e.place)
	switch {
	case m == nil && e.place.section == "servers":
		return false, fmt.Errorf("%s: there is no %s", d.name, e.place)
	case e.value == "" && (m == nil || lookup(m, e.key) == nil):
		return true, nil
	case e.place != Top && inherited(d.root, e.place.section) != nil:
		return false, d.refuse(d.root, e, "%s comes from a merge (<<); write it out", e.place.section)
	case e.place != Top && d.unready(e.place):
		return d.addSection(e)
	case m == nil:
		d.addEntry(lookup(d.root, e.place.section), entry(e))
		return true, nil
	case e.value == "":
		return true, d.remove(m, e)
	}
	if old := lookup(m, e.key); old != nil && old.Kind == yaml.ScalarNode && old.Value == e.value {
		return true, nil
	}
	if m.Kind == yaml.AliasNode || d.aliased[m] {
		d.unshare(m)
		return false, nil
	}
	return true, d.set(m, e)
}

var plainName = regexp.MustCompile(`^[A-Za-z_][\w.-]*$`)

// entry returns a new entry of a list, with the edit made.
func entry(e Edit) string {
	name := e.place.name
	if !plainName.MatchString(name) || strings.EqualFold(name, "null") {
		name = strconv.Quote(name)
	}
	return fmt.Sprintf("{name: %s, %s: %s}", name, e.key, e.value)
}

func (d *document) addSection(e Edit) (done bool, err error) {
	content := fmt.Sprintf("{%s: %s}", e.key, e.value)
	switch {
	case e.place.name == "":
	case isFlow(d.root):
		content = "[" + entry(e) + "]"
	default:
		content = "\n" + indent(d.root) + "  - " + entry(e)
	}
	return true, d.set(d.root, Top.Set(e.place.section, content))
}

func (d *document) addEntry(list *yaml.Node, entry string) {
	last := d.end(list.Content[len(list.Content)-1])
	if isFlow(list) {
		d.insert(last, d.separator(list)+d.spell(entry))
		return
	}
	dash := d.body(list)
	d.insert(d.lineEnd(last), "\n"+strings.Repeat(" ", dash-d.lineStart(dash))+"- "+entry)
}

// unshare turns a mapping that others share into one that merges what is shared, so that a key
// can be set in it alone.
func (d *document) unshare(m *yaml.Node) {
	start, end := d.start(m), d.end(m)
	if m.Kind == yaml.AliasNode || isFlow(m) {
		d.insert(start, "{<<: ")
		d.insert(end, "}")
		return
	}
	if m.Column == m.Content[0].Column {
		d.insert(start, "<<: ")
	} else {
		d.replace(len(strings.TrimRight(d.text[:start], " ")), start, "\n"+indent(m)+"<<: ")
	}
	for _, line := range d.lines[m.Line:] {
		if line < end && d.lineEnd(line) > line {
			d.insert(line, "  ")
		}
	}
}

func (d *document) set(m *yaml.Node, e Edit) error {
	e.value = d.spell(e.value)
	value := e.value
	if !strings.HasPrefix(value, "\n") {
		value = " " + value
	}
	i := index(m, e.key)
	if i < 0 {
		d.add(m, e.place, d.spell(e.key)+":"+value)
		return nil
	}
	old := m.Content[i+1]
	if err := d.keepAnchors(old, e); err != nil {
		return err
	}
	from, to := d.past(colon, d.end(m.Content[i])), d.pairEnd(m, i)
	switch rest := d.lineEnd(from); {
	case to > rest: // The value goes on below, and a comment on the key's line must stay.
		if comment := trailing.FindString(d.text[from:rest]); !isFlow(m) {
			value += comment
		}
	case strings.HasPrefix(value, "\n"):
		d.insert(rest, value)
		value = ""
	case to > from:
		from, value = d.start(old), e.value
	}
	d.replace(from, to, value)
	return nil
}

var trailing = regexp.MustCompile(`\s+#[^\r\n]*`)

// add writes a new pair: a section after bus, a server's key after its name, and others at the end.
func (d *document) add(m *yaml.Node, p Place, pair string) {
	if len(m.Content) == 0 {
		d.insert(d.body(m)+1, pair)
		return
	}
	after := -1
	if p == Top {
		after = max(index(m, "bus"), index(m, "cycle"), index(m, "master"))
	} else if p.section == "servers" {
		after = index(m, "name")
	}
	if after < 0 {
		after = len(m.Content) - 2
	}
	if at := d.pairEnd(m, after); isFlow(m) {
		d.insert(at, d.separator(m)+pair)
	} else {
		d.insert(d.lineEnd(at), "\n"+indent(m)+pair)
	}
}

// keepAnchors refuses to lose a value that an alias refers to.
func (d *document) keepAnchors(n *yaml.Node, e Edit) error {
	if d.aliased[n] {
		return d.refuse(n, e, "other values refer to its anchor &%s; write those out", n.Anchor)
	}
	for _, child := range n.Content {
		if err := d.keepAnchors(child, e); err != nil {
			return err
		}
	}
	return nil
}

func (d *document) remove(m *yaml.Node, e Edit) error {
	switch from := inherited(m, e.key); {
	case from != nil:
		return d.refuse(from, e, "it comes from this line through a merge (<<); write the keys out")
	case m.Kind == yaml.AliasNode || d.aliased[m]:
		return d.refuse(m, e, "it is shared through the anchor &%s; write the keys out", resolve(m).Anchor)
	}
	i := index(m, e.key)
	if err := d.keepAnchors(m.Content[i+1], e); err != nil {
		return err
	}
	if d.isJSON {
		d.removeMember(m, i)
		return nil
	}
	from, to := d.start(m.Content[i]), d.pairEnd(m, i)
	before := strings.TrimRight(d.text[:from], " \t")
	switch next := d.past(comma, to); {
	case isFlow(m) && next > to:
		to = next
	case isFlow(m) && strings.HasSuffix(before, ","):
		from = len(before) - 1
	}
	lineStart, lineEnd := d.lineStart(from), d.lineEnd(to)
	rest := strings.TrimLeft(d.text[to:lineEnd], " \t")
	switch first := len(before) <= lineStart; {
	case first && rest == "":
		from, to = lineStart, lineEnd+len(lineBreak.FindString(d.text[lineEnd:]))
	case first:
		to = lineEnd - len(rest)
	case !isFlow(m) && rest == "" && i+2 < len(m.Content) && strings.TrimSpace(d.text[to:d.start(m.Content[i+2])]) == "":
		to = d.start(m.Content[i+2]) // The next key moves up behind the dash.
	}
	d.replace(from, to, "")
	return nil
}
