package dbc

import (
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/servercan/servercan/internal/base/textfile"
	"github.com/servercan/servercan/wire"
)

// Limits of a DBC file.
const (
	MaxFileSize = 64 << 20
	MaxMessages = 100_000

	maxWarnings = 20
)

// File is what was read.
type File struct {
	// Bitrate is 0 if the file states none that classic CAN can have.
	Bitrate wire.Bitrate

	// FD is set if the file says that its bus is CAN FD.
	FD bool

	// Messages has one entry for each BO_ line, also for one that cannot be used.
	Messages []Message

	// Warnings each begin with "file:line: ". The list is bounded.
	Warnings []string
}

// Message is one BO_ line and its attributes.
type Message struct {
	Name string
	Line int

	// Number is the identifier as the file writes it.
	Number string

	// Flaw says why this is no CAN message. If it is set, the fields below are not.
	Flaw string

	ID   wire.ID
	Size int

	// Senders begins with the transmitter of the BO_ line. It is empty if the file names none.
	Senders []string

	// Cycle is 0 if there is none. CycleIsDefault is set if it is the file's default.
	Cycle          time.Duration
	CycleIsDefault bool

	// FastCycle is the shortest cycle time of its signals or of its active state, or 0.
	FastCycle time.Duration

	// SendType is its GenMsgSendType or the file's default, in the file's words.
	SendType string

	// FD is set for a CAN FD frame, and BRS if that switches the bit rate. Size is as the file has it.
	FD, BRS bool
}

var opening = regexp.MustCompile(`(?im)(?:^|\r|";)[ \t]*(?:VERSION\s*"|(?:NS|BS|BU)_\s*:|BO_\s+\d)`)

// Sniff reports whether a file that begins with head is a DBC file.
func Sniff(head []byte) bool {
	text, _ := io.ReadAll(textfile.NewReader(strings.NewReader(string(head)))) // reading memory cannot fail
	return opening.Match(text)
}

// Read reads a DBC file, and calls it name in errors and warnings.
func Read(name string, r io.Reader) (*File, error) {
	text, err := textfile.ReadAll(r, MaxFileSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	p := newParser(name)
	for s := range p.statements(string(text)) {
		p.statement(s)
		if len(p.file.Messages) > MaxMessages {
			return nil, fmt.Errorf("%s:%d: more than the limit of %d messages: split the file", name, s.line, MaxMessages)
		}
	}
	if len(p.file.Messages) == 0 {
		return nil, fmt.Errorf("%s: no messages found: a DBC file has a line like \"BO_ 288 Brake: 8 ABS\" for each", name)
	}
	p.finish()
	return &p.file, nil
}

type parser struct {
	name   string
	file   File
	warned int

	// place is that of the current statement, and places that of each message.
	place
	places []place

	twins       map[wire.ID][]int // the messages that have each identifier
	flawed      map[uint64]bool   // the numbers of messages that are skipped
	inPart      map[partID]bool
	filledParts map[int]bool

	// Attributes may come before their message or their definition, so they wait for finish.
	values    map[owner][]*setting
	enums     map[enumKey][]string
	senders   map[wire.ID][]string
	longNodes map[string]string
}

type partID struct {
	part int
	id   wire.ID
}

func newParser(name string) *parser {
	return &parser{
		name: name, twins: map[wire.ID][]int{}, flawed: map[uint64]bool{}, inPart: map[partID]bool{}, filledParts: map[int]bool{},
		values: map[owner][]*setting{}, enums: map[enumKey][]string{}, senders: map[wire.ID][]string{}, longNodes: map[string]string{},
	}
}

func (p *parser) statement(s *statement) {
	p.order++
	switch s.keyword {
	case "VERSION", "NS_":
		if p.filledParts[p.part] {
			p.part++
		}
	case "BO_":
		p.addMessage(p.message(s))
	case misspelt:
		p.warnf(s.line, "this looks like a message, but does not begin with BO_; it is ignored")
	case "BO_TX_BU_":
		p.moreSenders(s.line, s.words())
	case "BS_":
		if w := s.words(); len(w) > 0 {
			p.set(owner{attribute: baudrate, scope: timingLine}, w[0], s.line)
		}
	case "BA_DEF_":
		p.define(s.words())
	case "BA_DEF_DEF_":
		p.assign(s.line, byDefault, s.words())
	case "BA_":
		p.assign(s.line, ofBus, s.words())
	}
}

func (p *parser) addMessage(m Message) {
	if m.Flaw == "" {
		p.twins[m.ID], p.inPart[partID{p.part, m.ID}] = append(p.twins[m.ID], len(p.places)), true
	}
	p.file.Messages, p.places, p.filledParts[p.part] = append(p.file.Messages, m), append(p.places, p.place), true
}

func (p *parser) finish() {
	p.applyAttributes()
	if more := p.warned - maxWarnings; more > 0 {
		p.file.Warnings = append(p.file.Warnings, fmt.Sprintf("%s: %d more warnings", p.name, more))
	}
}

func (p *parser) warnf(line int, format string, args ...any) {
	p.warned++
	if p.warned <= maxWarnings {
		p.file.Warnings = append(p.file.Warnings, fmt.Sprintf("%s:%d: %s", p.name, line, fmt.Sprintf(format, args...)))
	}
}
