package network

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/servercan/servercan/internal/base/textfile"
)

// Limits of a network file.
const (
	MaxFileSize = 4 << 20
	MaxServers  = 2048
	MaxBurst    = 1000
	MinPeriod   = 10 * time.Microsecond
	MaxPeriod   = time.Hour

	formatVersion   = 1
	maxIdentifiers  = 8192
	maxListed       = 2048 // nodes, legacy messages, applications or faults
	maxReservations = 250
	maxQueue        = 1 << 16
	maxQueued       = 1 << 20 // over all servers
	maxSpan         = 10_000 * time.Hour
)

// Load reads a network file. If the file is invalid, the error is [Problems].
func Load(path string) (*Network, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("read network file: %w", err)
	}
	defer f.Close()
	return Read(path, f)
}

// Read is [Load] from a reader. Messages refer to the input by name.
func Read(name string, r io.Reader) (*Network, error) {
	n, err := read(name, r, "bus.bitrate and servers ('mserver init' writes a starter file)", (*parser).network)
	if err == nil {
		n.seal = n.fingerprint()
	}
	return n, err
}

// read parses a file of one YAML document. needs says what an empty one lacks.
func read[T any](name string, r io.Reader, needs string, parse func(*parser, value) T) (none T, err error) {
	if r == nil {
		return none, Problems{{File: name, Message: "there is no reader"}}
	}
	var raw bytes.Buffer
	text, err := textfile.ReadAll(io.TeeReader(r, &raw), MaxFileSize)
	if err != nil {
		return none, Problems{{File: name, Message: err.Error()}}
	}
	if line := overfullAt(text); line > 0 {
		return none, Problems{{name, line, fmt.Sprintf("the file has more than %d keys, values and comments; make it smaller", maxValues)}}
	}
	text = textfile.PlainSpaces(text)
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	err = decoder.Decode(&document)
	if errors.Is(err, io.EOF) {
		return none, Problems{{name, 1, "the file is empty; it needs " + needs}}
	}
	for err == nil {
		err = decoder.Decode(&second)
		if err == nil && second.Content[0].Tag != nullTag {
			return none, Problems{{name, second.Line, "a second YAML document starts here; remove the --- line or split the file"}}
		}
	}
	if !errors.Is(err, io.EOF) {
		return none, Problems{syntaxProblem(name, string(text), err)}
	}

	p := newParser(name)
	p.guessedText = !utf8.Valid(raw.Bytes()) && !bytes.Contains(raw.Bytes(), []byte{0}) // UTF-16 is no guess.
	result := parse(p, value{p, "the file", document.Content[0]})
	if len(p.problems) > 0 {
		slices.SortStableFunc(p.problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
		return none, slices.Compact(p.problems)
	}
	return result, nil
}

// overfullAt returns the line on which a text has too many values, or 0. It counts the signs that
// can begin one, since the YAML library takes hundreds of bytes for each before any can be counted.
func overfullAt(text []byte) int {
	line, signs, inComment, before := 1, 0, false, '\n'
	for _, c := range string(text) {
		switch {
		case c == '\n':
			line, inComment = line+1, false
		case c == '"', c == '\'', c == '\u0085', c == '\u2028', c == '\u2029': // What looked like a comment may have been in quotes.
			inComment = false
		case inComment:
		case c == '#':
			inComment = unicode.IsSpace(before) && before < utf8.RuneSelf
			signs += 2 // The library keeps comments too, at more cost than a value.
		case c == ':', c == '?': // a key and its value
			signs += 2
		case c == ',', c == '[', c == '{':
			signs++
		}
		if before == '-' && !inComment && unicode.IsSpace(c) {
			signs++
		}
		before = c
		if signs > maxValues {
			return line
		}
	}
	return 0
}

var syntaxLine = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

// syntaxProblem explains a YAML error. The library may name the line where the enclosing
// block begins, so the usual culprits are looked for from there on.
func syntaxProblem(name, text string, err error) Problem {
	p := Problem{File: name, Line: 1, Message: err.Error()}
	if match := syntaxLine.FindStringSubmatch(p.Message); match != nil {
		line, _ := strconv.Atoi(match[1])
		p.Line, p.Message = max(line, 1), p.Message[len(match[0]):]
	}
	for i, line := range strings.Split(text, "\n") {
		content := strings.TrimLeft(line, " \t")
		code, _, _ := strings.Cut(content, "#")
		switch {
		case i+2 < p.Line || code == "":
		case strings.Contains(line[:len(line)-len(content)], "\t"):
			return Problem{name, i + 1, "YAML does not allow a tab in indentation; use spaces"}
		case strings.HasPrefix(content, "```"):
			return Problem{name, i + 1, "``` is from Markdown, not YAML; remove the line"}
		case hasSlashComment(code):
			return Problem{name, i + 1, slashComment}
		}
	}
	p.Message = "not valid YAML: " + p.Message + "; check the indentation, brackets and quotes here and just below"
	return p
}

const slashComment = "// does not start a comment in YAML; use #"

func hasSlashComment(text string) bool {
	return strings.HasPrefix(text, "//") || strings.Contains(text, " //")
}
