package dbc

import (
	"iter"
	"regexp"
	"slices"
	"strings"
)

// maxTokens is more than any statement that we read has use for.
const maxTokens = 512

// statement is a keyword and what follows it, up to a semicolon or the next keyword.
type statement struct {
	keyword string // in capitals; "" for text that follows no keyword
	line    int
	tokens  []token
}

var keywords = strings.Fields(`NS_ NS_DESC_ BS_ BU_ BO_ SG_ EV_ CM_ BA_ BA_DEF_ BA_DEF_DEF_ BA_DEF_REL_ BA_REL_ BA_DEF_DEF_REL_
	BA_DEF_SGTYPE_ BA_SGTYPE_ VAL_ VAL_TABLE_ BO_TX_BU_ ENVVAR_DATA_ EV_DATA_ SGTYPE_ SGTYPE_VAL_ SIG_TYPE_REF_ SIG_GROUP_
	SIG_VALTYPE_ SIGTYPE_VALTYPE_ SG_MUL_VAL_ CAT_ CAT_DEF_`)

// keywordOf returns the keyword that text is, or "".
func keywordOf(text string) string {
	if !strings.HasSuffix(text, "_") {
		return ""
	}
	if i := slices.IndexFunc(keywords, func(k string) bool { return len(k) == len(text) && strings.EqualFold(k, text) }); i >= 0 {
		return keywords[i]
	}
	return ""
}

// messageTail matches what follows the keyword of a message: "288 Brake: 8".
var messageTail = regexp.MustCompile(`^[ \t]+\d\w*[ \t]+\w+[ \t]*:[ \t]*\d+(?:\s|$)`)

// misspelt is the keyword of a line that has the form of a message, but not its keyword.
const misspelt = "?"

// begins returns the keyword with which t begins a new statement, or "" if t belongs to s.
func (s *statement) begins(t token, rest string) string {
	if t.kind != word {
		return ""
	}
	keyword, n := keywordOf(t.text), len(s.tokens)
	switch keyword {
	case "":
		if t.first && strings.EqualFold(t.text, "VERSION") && strings.HasPrefix(strings.TrimLeft(rest, " \t"), `"`) {
			return "VERSION"
		} else if t.first && messageTail.MatchString(rest) {
			return misspelt
		}
	case "BO_", "SG_", "BU_", "EV_":
		// These also say what a comment or an attribute is about.
		about := n == 0 && (s.keyword == "CM_" || s.keyword == "BA_DEF_") || n == 1 && s.keyword == "BA_" || n <= 3 && s.keyword == "BA_REL_"
		if about && (keyword != "BO_" || !messageTail.MatchString(rest)) {
			return ""
		}
	}
	if isName := !t.first && (s.keyword == "BO_" && n == 1 || s.keyword == "SG_" && n == 0); isName {
		return ""
	}
	return keyword
}

func (s *statement) reach() reach {
	switch s.keyword {
	case "CM_":
		return comment
	case "SG_":
		return unit
	case "", "BO_", "BU_", "VERSION":
		return oneLine
	}
	return anyLines
}

// words returns the text of the tokens, without colons.
func (s *statement) words() (all []string) {
	for _, t := range s.tokens {
		if t.kind != colon {
			all = append(all, t.text)
		}
	}
	return all
}

// statements yields each statement, which is valid until the next. Line ends separate nothing.
func (p *parser) statements(text string) iter.Seq[*statement] {
	return func(yield func(*statement) bool) {
		l := lexer{text: text, line: 1, hopeless: len(text), unclosed: func(line int) {
			p.warnf(line, "a quote is never closed; reading goes on at the next line")
		}}
		s := &statement{}
		for {
			t := l.next(s.reach())
			keyword := s.begins(t, l.text)
			if keyword == "" && t.kind != semicolon && t.kind != end {
				if len(s.tokens) < maxTokens {
					s.tokens = append(s.tokens, t)
				}
				continue
			}
			// The NS_ section lists bare keywords.
			if len(s.tokens) > 0 && !yield(s) || t.kind == end {
				return
			}
			s.keyword, s.line, s.tokens = keyword, t.line, s.tokens[:0]
		}
	}
}
