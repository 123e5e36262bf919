package canlog

import "time"

// hackerParser reads CANHacker's traces, whose clock starts again each minute.
type hackerParser struct{ last, minutes time.Duration }

func isHackerHeader(f fields) bool {
	return is(f.next(), "time") && is(f.next(), "id") && is(f.next(), "dlc") && is(f.next(), "data")
}

func (p *hackerParser) parse(e *entry, f fields, r *Reader) error {
	if isHackerHeader(f) {
		return errNoFrame
	}
	at, ok := seconds(f.next())
	if !ok || at < 0 || at > latest-time.Minute-p.minutes {
		return errTime
	}
	if p.last < time.Minute && at < p.last-time.Minute/2 {
		if p.minutes == 0 {
			r.warn("the clock starts again each minute: a silence of over half a minute cannot be measured")
		}
		p.minutes += time.Minute
	}
	p.last, e.Time, e.HasTime = at, at+p.minutes, true
	id := f.next()
	if err := setID(&e.Frame, id, 16, len(id) > 4); err != nil {
		return err
	}
	if err := setLength(&e.Frame, f.next(), 10); err != nil {
		return err
	}
	if is(f.peek(), "rtr", "remote") {
		e.Kind, e.Frame.IsRemote = Remote, true
		return nil
	}
	return f.data(e.payload(), 16) // A comment may follow.
}
