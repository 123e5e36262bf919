package canlog

import (
	"bytes"
	"errors"
	"time"

	"go.einride.tech/can"
)

var (
	errBusmaster         = errors.New("not a frame: expected time, Rx or Tx, channel, identifier, type, length and data")
	errBusmasterProtocol = errors.New("this is a BUSMASTER log of J1939 or LIN messages, which is not read here: record the frames with the logger in its CAN menu")
)

// busmasterParser holds what the header of a BUSMASTER log says.
type busmasterParser struct {
	decimal, relative bool

	// clock is the sum of relative times, or else the time of day of the frame before.
	clock, days time.Duration
}

func isBusmasterHeader(line []byte) bool {
	f := fields(bytes.Trim(line, "* \t\r\n"))
	return is(f.next(), "busmaster", "protocol", "hex", "dec")
}

// busmasterTime reads hours:minutes:seconds:fraction. BUSMASTER gives the fraction four digits, and
// counts tenths of a millisecond. SavvyCAN counts milliseconds, with up to three.
func busmasterTime(word []byte) (at time.Duration, ok bool) {
	for _, unit := range [...]time.Duration{time.Hour, time.Minute, time.Second, 100 * time.Microsecond} {
		var part []byte
		part, word, _ = bytes.Cut(word, []byte(":"))
		n, ok := number(part, 10)
		if !ok || len(part) > 4 {
			return 0, false
		}
		if unit < time.Second && len(part) < 4 {
			unit = time.Millisecond
		}
		at += time.Duration(n) * unit
	}
	return at, len(word) == 0
}

func (p *busmasterParser) header(f fields) error {
	switch first, second := f.next(), f.next(); {
	case is(first, "busmaster"):
		*p = busmasterParser{}
	case is(first, "protocol") && !is(second, "can"):
		return errBusmasterProtocol
	case is(first, "hex", "dec"):
		p.decimal = is(first, "dec")
	case is(second, "mode"):
		p.relative = is(first, "relative")
	}
	return errNoFrame
}

func (p *busmasterParser) time(e *entry, word []byte) error {
	const day = 24 * time.Hour
	e.Time, e.HasTime = busmasterTime(word)
	switch {
	case !e.HasTime, p.relative && !advance(&p.clock, &e.Time):
		return errTime
	case p.relative:
		return nil
	case e.Time < p.clock-day/2 && p.clock < day && p.days < latest/2: // past midnight
		p.days += day
	}
	p.clock, e.Time = e.Time, e.Time+p.days
	return nil
}

func (p *busmasterParser) parse(e *entry, f fields) error {
	if bytes.HasPrefix(f, []byte("***")) {
		return p.header(bytes.Trim(f, "* \t\r\n"))
	}
	if err := p.time(e, f.next()); err != nil {
		return err
	}
	direction := f.next()
	e.channel = f.next()
	id, kind := f.next(), f.next()
	switch {
	case !is(direction, "rx", "tx") || !isNumber(e.channel, 10):
		return errBusmaster
	case is(id, "err"), is(kind, "err"):
		e.Kind = Error
		return nil
	case !is(kind, "s", "x", "sr", "xr", "s-fd", "x-fd"):
		return errBusmaster
	}
	base := uint8(16)
	if p.decimal {
		base = 10
	}
	if err := setID(&e.Frame, trimHexPrefix(id), base, kind[0]|0x20 == 'x'); err != nil {
		return err
	}
	length := f.next()
	// SavvyCAN does not mark CAN FD.
	if size, ok := number(length, 10); len(kind) == len("s-fd") || size > can.MaxDataLength && size == f.count() {
		if !ok || e.setFD(size) != nil {
			return errLength
		}
	} else if err := setLength(&e.Frame, length, 10); err != nil {
		return err
	}
	if len(kind) == len("sr") {
		e.Kind, e.Frame.IsRemote = Remote, true
		return nil
	}
	return f.lastData(e.payload(), base)
}
