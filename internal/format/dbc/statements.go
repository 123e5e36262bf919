package dbc

import (
	"iter"
	"regexp"
	"strings"
	"unicode"
)

// quotedStatement matches the start of a statement that has a string. No string runs past one.
var quotedStatement = regexp.MustCompile(`(?i)^\s*(?:CM_|BA_|BA_DEF_|BA_DEF_DEF_|VAL_|VAL_TABLE_|SG_)(?:\s[^"\\]*)?"`)

// statements yields each statement with the number of its first line. It goes by lines, not
// by the grammar, so that a stray quote spoils one statement and not the rest of the file.
func (p *parser) statements(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		// No string ends before this much text is left. Knowing it keeps the search linear.
		hopeless := len(text)
		for number := 1; text != ""; number++ {
			var line string
			line, text, _ = strings.Cut(text, "\n")
			first := number
			line = strings.TrimFunc(line, isBlank)
			keyword, rest := cutKeyword(line)
			switch {
			case keyword == "SG_", strings.HasPrefix(line, "//"):
				continue
			case keyword != "BO_" && leavesStringOpen(line):
				if len(text) <= hopeless {
					lines, after, closed := stringEnd(text)
					if closed {
						text, number = after, number+lines
						continue
					}
					hopeless = len(after)
				}
				p.warnf(first, "a quote is never closed; reading goes on at the next line")
				continue
			case strings.HasPrefix(keyword, "BA_") && rest != "" && !strings.Contains(line, ";"):
				if next, after, _ := strings.Cut(text, "\n"); continues(next) {
					line, text, number = line+" "+next, after, number+1
				}
			}
			for statement := range split(line) {
				if !yield(first, statement) {
					return
				}
			}
		}
	}
}

// continues reports whether a line is the second half of an attribute.
func continues(line string) bool {
	return strings.HasSuffix(strings.TrimSpace(line), ";") && !strings.Contains(line, ":") && !quotedStatement.MatchString(line)
}

// stringEnd finds the line that closes an open string, and returns what follows it. If another
// statement comes first, it returns the text from there.
func stringEnd(text string) (lines int, after string, closed bool) {
	for text != "" {
		line, rest, _ := strings.Cut(text, "\n")
		if quotedStatement.MatchString(line) {
			break
		}
		lines, text = lines+1, rest
		if endsString(line) || strings.Count(line, `"`)-strings.Count(line, `\"`) == 1 && strings.Contains(line, `";`) {
			return lines, text, true
		}
	}
	return lines, text, false
}

func endsString(line string) bool {
	line, ended := strings.CutSuffix(strings.TrimSpace(line), ";")
	return ended && strings.HasSuffix(strings.TrimSpace(line), `"`)
}

func leavesStringOpen(line string) bool {
	open := false
	for i := 0; i < len(line); i++ {
		switch {
		case line[i] == '"':
			open = !open
		case open && strings.HasPrefix(line[i:], `\"`):
			i++
		case !open && strings.HasPrefix(line[i:], "//"):
			return false
		}
	}
	// A comment such as "a 5" wheel"; is whole, however many quotes it has.
	return open && (strings.Count(line, `"`) == 1 || !endsString(line))
}

// split yields the parts of a line between semicolons, up to a // comment.
func split(line string) iter.Seq[string] {
	return func(yield func(string) bool) {
		start, open := 0, false
		for i := 0; i < len(line); i++ {
			switch {
			case open && strings.HasPrefix(line[i:], `\"`):
				i++
			case line[i] == '"':
				open = !open
			case open:
			case strings.HasPrefix(line[i:], "//"):
				line = line[:i]
			case line[i] == ';':
				if !yield(line[start:i]) {
					return
				}
				start = i + 1
			}
		}
		yield(line[start:])
	}
}

// isBlank includes the byte-order mark that joined files have in their middle.
func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' }

// cutKeyword returns a statement's first word in upper case, and the rest.
func cutKeyword(text string) (keyword, rest string) {
	text = strings.TrimFunc(text, isBlank)
	end := strings.IndexFunc(text, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) })
	if end < 0 {
		end = len(text)
	}
	return strings.ToUpper(text[:end]), strings.TrimSpace(text[end:])
}

// maxWords is more than any statement that we read has use for.
const maxWords = 512

// words splits at blanks, commas and colons. A quoted string is one word, without its quotes.
func words(text string) (all []string) {
	separates := func(r rune) bool { return isBlank(r) || r == ',' || r == ':' }
	for len(all) < maxWords {
		text = strings.TrimLeftFunc(text, separates)
		if text == "" {
			break
		}
		var word string
		if text[0] == '"' {
			word, text, _ = strings.Cut(text[1:], `"`)
		} else if end := strings.IndexFunc(text, func(r rune) bool { return separates(r) || r == '"' }); end >= 0 {
			word, text = text[:end], text[end:]
		} else {
			word, text = text, ""
		}
		all = append(all, strings.TrimSpace(word))
	}
	return all
}
