package cheader

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/servercan/servercan/wire"
)

// maxWord keeps names near the 63 characters that C99 promises to tell apart.
const maxWord = 24

var (
	separators = regexp.MustCompile(`[^A-Za-z0-9]+`)
	identifier = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)
	reserved   = regexp.MustCompile(`(?i)^(sc|zs)(_|$)`)

	// A star could end a comment or start one, and two question marks a trigraph.
	commentEscaper = strings.NewReplacer("*", `\x2a`, "??", `?\x3f`)
)

// quote returns a user's text as ASCII that is safe in a comment.
func quote(text string) string { return commentEscaper.Replace(strconv.QuoteToASCII(text)) }

// word returns the letters and digits of a user's name, with _ for what was between them.
func word(name string) string {
	name = strings.TrimLeft(separators.ReplaceAllString(name, "_"), "_")
	return strings.TrimRight(name[:min(len(name), maxWord)], "_")
}

func validPrefix(prefix string) bool {
	return identifier.MatchString(prefix) && !reserved.MatchString(prefix)
}

func badPrefix(prefix string) error {
	return fmt.Errorf("%q cannot be a prefix: use a letter and then letters, digits and _, and not the library's sc or zs", prefix)
}

func defaultPrefix(node string) string {
	prefix := strings.ToLower(word(node))
	if validPrefix(prefix) {
		return prefix
	}
	return strings.TrimSuffix("node_"+prefix, "_")
}

// nameRoutes names each message after its server. Where that is not unique, the identifier's
// digits follow.
func nameRoutes(routes []route) {
	uses := map[string]int{}
	for i := range routes {
		if r := &routes[i]; r.Code != codeControl {
			r.Macro = strings.ToUpper(word(r.Owner))
			uses[r.Macro]++
		}
	}
	for i := range routes {
		r := &routes[i]
		if r.Code == codeControl || r.Macro != "" && uses[r.Macro] == 1 {
			continue
		}
		for taken := true; taken; taken = uses[r.Macro] > 0 {
			r.Macro = strings.TrimPrefix(r.Macro+"_"+r.ID.String(), "_")
		}
		uses[r.Macro]++
	}
}

// literal returns an identifier as a value of zs_frame.id.
func literal(id wire.ID) string {
	if id.IsExtended() {
		return "(ZS_EXTENDED | 0x" + id.String() + "u)"
	}
	return "0x" + id.String() + "u"
}

// maskLiteral returns the bits of zs_frame.id in which a range's identifiers are equal.
func maskLiteral(r wire.Range) string { return fmt.Sprintf("(ZS_EXTENDED | 0x%Xu)", r.Mask()) }

// compareIDs orders identifiers as their literals are, for the node's binary search.
func compareIDs(a, b wire.ID) int {
	if a.IsExtended() == b.IsExtended() {
		return cmp.Compare(a.Value(), b.Value())
	}
	if a.IsExtended() {
		return 1
	}
	return -1
}
