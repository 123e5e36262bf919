package dbc

import (
	"regexp"
	"strings"
	"unicode"
)

type tokenKind uint8

const (
	end tokenKind = iota
	word
	quoted
	colon
	semicolon
)

type token struct {
	kind tokenKind
	text string // without its quotes
	line int

	// first is set for the first token of a line.
	first bool
}

// reach is how far a string may run. Few files keep to the grammar, so the statement decides.
type reach uint8

const (
	oneLine  reach = iota // it ends at the next quote, or else with its line
	unit                  // the same, in a signal, where that is not worth a warning
	anyLines              // it ends at the next quote on its line, or else as a comment does
	comment               // it may hold bare quotes, and ends at one that ends the statement
)

// lexer cuts a file into tokens. A stray quote spoils one line, and not the rest of the file.
type lexer struct {
	text     string // what is left
	line     int
	lastLine int // of the token before

	// No string of several lines ends before this much text is left. Knowing it keeps the search linear.
	hopeless int

	// unclosed is told the line of each string that has no end.
	unclosed func(line int)
}

// isBlank includes the byte-order mark that joined files have in their middle.
func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r < ' ' }

func (l *lexer) take(n int) string {
	taken := l.text[:n]
	l.text, l.line = l.text[n:], l.line+strings.Count(taken, "\n")
	return taken
}

func (l *lexer) next(r reach) token {
	for {
		l.take(len(l.text) - len(strings.TrimLeftFunc(l.text, func(r rune) bool { return isBlank(r) || r == ',' })))
		if !strings.HasPrefix(l.text, "//") {
			break
		}
		remark, _, _ := strings.Cut(l.text, "\n")
		l.take(len(remark))
	}
	t := token{line: l.line, first: l.line > l.lastLine}
	switch {
	case l.text == "":
	case l.text[0] == ';':
		t.kind, t.text = semicolon, l.take(1)
	case l.text[0] == ':':
		t.kind, t.text = colon, l.take(1)
	case l.text[0] == '"':
		l.take(1)
		t.kind, t.text = quoted, strings.TrimSpace(l.quoted(r))
	default:
		t.kind, t.text = word, l.take(wordLength(l.text))
	}
	l.lastLine = l.line
	return t
}

func wordLength(text string) int {
	for i, r := range text {
		// Some tools write no blank between a keyword and its identifier.
		glued := i == 3 && unicode.IsDigit(r) && strings.EqualFold(text[:3], "BO_") && gluedMessage.MatchString(text[i:min(len(text), 200)])
		if isBlank(r) || r == ',' || r == ':' || r == ';' || r == '"' || glued || r == '/' && strings.HasPrefix(text[i:], "//") {
			return i
		}
	}
	return len(text)
}

var (
	gluedMessage = regexp.MustCompile(`^\d+[ \t]+(?:\w+[ \t]*:[ \t]*\d|[\d.]+[ \t]*;)`)

	// quotedStatement matches the start of a statement that has a string. No string runs past one.
	quotedStatement = regexp.MustCompile(`(?i)^[ \t]*(?:CM_|BA_|BA_DEF_|BA_DEF_DEF_|VAL_|VAL_TABLE_|SG_|(?-i:VERSION))(?:[ \t][^"\\\n]*)?"`)
)

// quoted takes a string after its opening quote.
func (l *lexer) quoted(r reach) string {
	n, closed := l.stringLength(r)
	if !closed && strings.HasPrefix(l.text, ";") { // The stray quote came earlier.
		return ""
	} else if !closed && r != unit {
		l.unclosed(l.line)
	}
	text := l.take(n)
	if closed {
		l.take(1)
	}
	return text
}

// stringLength returns where a string closes, or else where its line ends.
func (l *lexer) stringLength(r reach) (n int, closed bool) {
	text := l.text
	firstLine, lastQuote := -1, -1
search:
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\n':
			if firstLine < 0 {
				firstLine = i
			}
			if r <= unit || r == anyLines && text[0] == ';' || len(text)-i > l.hopeless {
				break search
			}
			if quotedStatement.MatchString(text[i+1:]) {
				l.hopeless = len(text) - i
				break search
			}
		case c != '"':
		case i > 0 && text[i-1] == '\\': // unless the text ends in a backslash, as a path does
			if rest, ok := strings.CutPrefix(text[i+1:], ";"); ok && (endsLine(rest) || beginsStatement(rest)) {
				return i, true
			}
		case r != comment && firstLine < 0, endsStatement(text[i+1:]):
			return i, true
		case firstLine < 0:
			lastQuote = i
		}
		if i == len(text)-1 {
			l.hopeless = 0
		}
	}
	switch {
	case lastQuote >= 0:
		return lastQuote, true
	case firstLine >= 0:
		return firstLine, false
	}
	return len(text), false
}

func endsLine(rest string) bool {
	rest = strings.TrimLeft(rest, " \t")
	return rest == "" || rest[0] == '\n'
}

func endsStatement(rest string) bool {
	rest = strings.TrimLeftFunc(rest, isBlank)
	return rest == "" || rest[0] == ';' || strings.HasPrefix(rest, "//") || beginsStatement(rest)
}

func beginsStatement(rest string) bool {
	rest = strings.TrimLeftFunc(rest, isBlank)
	return keywordOf(rest[:wordLength(rest)]) != ""
}
