package canlog

import (
	"bytes"
	"slices"
	"time"
)

// lookAhead is how many bytes settle what a log does not say of itself.
const lookAhead = 16 << 10

// detect returns the format that the line looks like, or none. It looks ahead where the first
// frame alone could be misread.
func (t *textSource) detect() Format {
	switch {
	case isHackerHeader(t.line):
		t.declared = CANHacker
	case bytes.HasPrefix(t.line, []byte("***")) && isBusmasterHeader(t.line):
		t.declared = Busmaster
	case !t.startTable(newTable(t.line)):
		t.startTable(headlessTable(t.line))
	}
	if t.declared != "" {
		return t.declared
	}
	format := guess(t.line)
	_, timed := seconds(fields(t.line).peek())
	switch {
	case t.settled:
	case format == ASC && timed && t.asc.base == 0:
		t.settleASC()
	case format == ASC && timed && t.asc.relative:
		t.doubtRelative()
	case format == CandumpLog && mayBeDifference(t.line):
		t.settleCandump()
	}
	return format
}

// startTable reads on with the table that begins at the line, and reports whether there is one.
func (t *textSource) startTable(found *table) bool {
	if found == nil {
		return false
	}
	t.table, t.declared = found, found.format
	if err := found.settle(t.ahead(), t.r); err != nil {
		t.r.err = err
	}
	return true
}

func guess(line fields) Format {
	f := line
	first, second, third := f.next(), f.next(), f.next()
	_, firstIsTime := seconds(first)
	_, secondIsTime := seconds(second)
	_, firstIsClock := busmasterTime(first)
	switch {
	case line[0] == ';', secondIsTime && line[0] != '(' && bytes.HasSuffix(first, []byte(")")),
		firstIsTime && secondIsTime && bytes.ContainsAny(second, ".,") && len(third) == 2:
		return TRC
	case firstIsTime, isASCHeading(first), new(ascParser).header(line):
		return ASC
	case firstIsClock:
		return Busmaster
	case line[0] == '(', bytes.ContainsAny(line, "#[{"):
		return CandumpLog
	}
	return ""
}

// ahead returns the line and the whole lines soon after it. It waits for them on a pipe.
func (t *textSource) ahead() [][]byte {
	t.settled, t.line = true, bytes.Clone(t.line)
	next, err := t.in.Peek(lookAhead)
	if err == nil {
		next = next[:bytes.LastIndexByte(next, t.lineEnd)+1]
	}
	lines := append([][]byte{t.line}, bytes.Split(next, []byte{t.lineEnd})...)
	for i, line := range lines {
		lines[i] = tidy(line)
	}
	return lines
}

// areDifferences tells times since the line before from times since the start: they fall about as
// often as they rise, or on a periodic bus they move by less than a frame takes.
func areDifferences(times []time.Duration) bool {
	const shortestFrame = 40 * time.Microsecond
	n, falls := len(times), 0
	for i := 1; i < n; i++ {
		if times[i] < times[i-1] {
			falls++
		}
	}
	if falls*5 >= n && falls > 0 {
		return true
	}
	if n < 3 {
		return false
	}
	least := slices.Min(times[1:])
	spread := slices.Max(times[1:]) - least
	return spread < least/4 && spread < time.Duration(n-2)*shortestFrame
}

// fewTimes may all rise by chance although they are differences.
const fewTimes = 8

// mayBeDifference reports whether a line has a time as candump -t d and -t z print it, or a time of zero.
func mayBeDifference(line []byte) bool {
	stamp, _, _ := bytes.Cut(line[1:], []byte(")"))
	at, ok := seconds(stamp)
	return ok && (at == 0 || stamp[0] == '0' && bytes.IndexByte(stamp, '.') == len("000"))
}

// settleCandump tells -t d from -t z, which print alike.
func (t *textSource) settleCandump() {
	var times []time.Duration
	for _, line := range t.ahead() {
		var e entry
		_ = e.candump(line) // A spoilt line has its share of the time too.
		if e.HasTime {
			times = append(times, e.Time)
		}
	}
	t.differences = areDifferences(times)
	if t.differences {
		t.r.warn("the timestamps do not rise as a clock does: read as differences (candump -t d)")
	} else if len(times) > 2 && len(times) <= fewTimes {
		t.r.warn("too few lines to tell candump -t z from -t d: read as times since the start; candump -L leaves no doubt")
	}
}

func ascTimes(lines [][]byte) (times []time.Duration) {
	for _, line := range lines {
		if at, ok := seconds(fields(line).peek()); ok {
			times = append(times, at)
		}
	}
	return times
}

// doubtRelative catches the tools whose "relative" means relative to the start. Summed, their
// times would give periods that grow without end.
func (t *textSource) doubtRelative() {
	times := ascTimes(t.ahead())
	if !slices.IsSorted(times) || areDifferences(times) {
		return
	}
	switch rises := len(slices.Compact(times)); {
	case rises > fewTimes:
		t.asc.relative = false
		t.r.warn(`the header says "timestamps relative", but they only rise: read as times since the start`)
	case rises > 2:
		t.r.warn(`the header says "timestamps relative", and so they are read as differences; but they only rise, as times since the start do`)
	}
}

// settleASC infers what a missing header would have said.
func (t *textSource) settleASC() {
	lines := t.ahead()
	frames := func(base uint8) (n int) {
		for _, line := range lines {
			err := (&ascParser{base: base}).parse(new(entry), line)
			if err == nil {
				n++
			}
		}
		return n
	}
	hex, decimal := frames(16), frames(10)
	t.asc.base, t.asc.relative = 16, areDifferences(ascTimes(lines))
	base, stamps := "hex", "absolute"
	if decimal > hex {
		t.asc.base, base = 10, "dec"
	}
	if t.asc.relative {
		stamps = "relative"
	}
	t.r.warn(`no ASC header: read as "base ` + base + ` timestamps ` + stamps + `"; if that is wrong, put the right line first`)
}
