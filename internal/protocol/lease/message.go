package lease

import (
	"encoding/binary"
	"strings"
	"time"
	"unicode"

	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

type kind uint8

const (
	// From a node.
	kindRequest kind = 1 // admit this application
	kindStarted kind = 2 // my jobs run; tell me when all do
	kindKeep    kind = 3 // renew
	kindAssert  kind = 4 // renew; here is the record
	kindEnd     kind = 5 // end it, for this reason

	// From the master.
	kindLease kind = 6 // here is the record
	kindEnded kind = 7 // denied or ended, for this reason
	kindAsk   kind = 8 // send me the record
)

const (
	maxReason = 200

	// maxTime is the longest time that a message carries: 36 years. Only a deadline can be
	// longer, and no bound comes near either.
	maxTime = 1 << 60
)

type message struct {
	kind   kind
	token  Token
	app    network.Application
	record record
	reason string
}

// encoder appends unsigned varints and counted strings.
type encoder []byte

func (e *encoder) number(n int64)       { *e = binary.AppendUvarint(*e, uint64(n)) }
func (e *encoder) count(n int)          { e.number(int64(n)) }
func (e *encoder) time(d time.Duration) { e.number(int64(min(d, maxTime))) }
func (e *encoder) text(s string)        { e.count(len(s)); *e = append(*e, s...) }
func (e *encoder) flag(set bool) {
	*e = append(*e, 0)
	if set {
		(*e)[len(*e)-1] = 1
	}
}

func (m message) encode() []byte {
	e := encoder(binary.BigEndian.AppendUint32([]byte{byte(m.kind)}, uint32(m.token)))
	switch m.kind {
	case kindRequest:
		e.application(m.app)
	case kindAssert, kindLease:
		r := m.record
		e.application(r.Application)
		for i := range r.Nodes {
			e.count(r.Nodes[i])
			e.count(r.Places[i])
		}
		e.time(max(r.Lateness, 0))
		e.time(r.Bound)
		e.count(r.owner)
		e.flag(r.ready)
	case kindEnd, kindEnded:
		e.text(m.reason[:min(len(m.reason), maxReason)])
	}
	return e
}

func (e *encoder) application(app network.Application) {
	e.text(app.Name)
	e.time(app.Deadline)
	e.time(app.Period)
	e.count(app.Burst)
	e.count(len(app.Jobs))
	for _, job := range app.Jobs {
		e.text(job.Name)
		if job.Name != "" {
			e.time(job.Budget)
			e.time(job.Period)
			e.time(job.Work)
			e.flag(job.Timed)
		}
		e.count(len(job.Nodes))
		for _, node := range job.Nodes {
			e.count(node)
		}
		e.flag(job.Output != nil)
		if job.Output != nil {
			e.count(streamFormat(job.Output))
			e.number(int64(job.Output.ID.Value()))
			e.count(job.Output.Size)
			e.text(job.Output.Codec.Name())
			e.time(job.Output.Period)
		}
	}
}

// The bits of a stream's format. A program that knows only the first rejects a message with the second.
const (
	extendedFormat = 1 << iota
	fdFormat
)

func streamFormat(s *network.Stream) (format int) {
	if s.ID.IsExtended() {
		format |= extendedFormat
	}
	if s.FD {
		format |= fdFormat
	}
	return format
}

// decoder reads what encoder wrote. After the first error it yields zeros.
type decoder struct {
	data []byte
	bad  bool
}

func (d *decoder) number(most uint64) uint64 {
	n, size := binary.Uvarint(d.data)
	d.bad = d.bad || size <= 0 || n > most
	if d.bad {
		return 0
	}
	d.data = d.data[size:]
	return n
}

func (d *decoder) count(most int) int  { return int(d.number(uint64(most))) }
func (d *decoder) time() time.Duration { return time.Duration(d.number(maxTime)) }
func (d *decoder) flag() bool          { return d.number(1) == 1 }

func (d *decoder) text() string {
	n := d.count(maxReason)
	d.bad = d.bad || n > len(d.data)
	if d.bad {
		return ""
	}
	text := string(d.data[:n])
	d.data = d.data[n:]
	return text
}

// decode reads a message. A record in it is valid for the plan; a request is only well formed.
func decode(p *admission.Plan, data []byte) (m message, ok bool) {
	const anyIndex = 1 << 16
	if len(data) < wordBytes {
		return m, false
	}
	m.kind, m.token = kind(data[0]), Token(binary.BigEndian.Uint32(data[1:]))
	d := &decoder{data: data[wordBytes:]}
	switch m.kind {
	case kindRequest:
		m.app = d.application()
	case kindAssert, kindLease:
		l := &admission.Lease{Application: d.application()}
		for range l.Application.Jobs {
			l.Nodes, l.Places = append(l.Nodes, d.count(anyIndex)), append(l.Places, d.count(anyIndex))
		}
		l.Lateness, l.Bound = d.time(), d.time()
		m.record = record{l, d.count(len(p.Network.Nodes) - 1), d.flag()}
		// A master answers a lease that its file does not go with, so that the node ends it.
		d.bad = d.bad || m.kind == kindLease && p.ValidateLease(l) != nil
	case kindEnd, kindEnded:
		m.reason = printable(d.text())
	}
	return m, !d.bad
}

func (d *decoder) application() network.Application {
	app := network.Application{Name: d.text(), Deadline: d.time(), Period: d.time(), Burst: d.count(network.MaxBurst)}
	for range d.count(network.MaxJobs) {
		job := network.Job{Name: d.text()}
		if job.Name != "" {
			job.Budget, job.Period, job.Work, job.Timed = d.time(), d.time(), d.time(), d.flag()
		}
		for range d.count(network.MaxJobNodes) {
			job.Nodes = append(job.Nodes, d.count(2*network.MaxServers))
		}
		if d.flag() {
			job.Output = d.stream()
		}
		app.Jobs = append(app.Jobs, job)
	}
	return app
}

func (d *decoder) stream() *network.Stream {
	s := new(network.Stream)
	format := d.count(extendedFormat | fdFormat)
	if format&extendedFormat != 0 {
		s.ID = wire.Extended(uint32(d.number(can.MaxExtendedID)))
	} else {
		s.ID = wire.Standard(uint32(d.number(can.MaxID)))
	}
	s.FD = format&fdFormat != 0
	s.Size = d.count(s.Flags().MaxSize())
	s.Codec, _ = codec.Parse(d.text()) // Validation refuses a stream with no codec.
	s.Period = d.time()
	return s
}

// printable makes text from the bus safe for a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
