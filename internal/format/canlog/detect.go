package canlog

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/base/textfile"
)

// lookAhead is how many bytes are read to infer what a log does not say of itself.
const lookAhead = 16 << 10

// refuseBinary names the remedy for a file that starts with head.
func refuseBinary(head []byte) error {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case starts("LOGG") && textfile.IsBinary(head):
		return errors.New("a binary Vector BLF log: convert it to ASC, for example with python-can's can_logconvert")
	case starts("MDF     "), starts("UnFinMF "):
		return errors.New("a binary MDF (MF4) log: export its CAN frames as ASC")
	case starts("\x1F\x8B"):
		return errors.New("compressed with gzip: unpack it, or pipe it from zcat and give - as the file")
	case starts("PK\x03\x04"):
		return errors.New("a zip archive: unpack it first")
	case textfile.IsBinary(bytes.TrimRight(head, "\x00")):
		return errors.New("binary data, not a text log: export it as a candump log, Vector ASC or PCAN TRC")
	}
	return nil
}

// guess returns the format that a line looks like, or none.
func guess(line fields) Format {
	f := line
	first, second, third := f.next(), f.next(), f.next()
	_, firstIsTime := seconds(first)
	_, secondIsTime := seconds(second)
	switch {
	case line[0] == ';', secondIsTime && line[0] != '(' && bytes.HasSuffix(first, []byte(")")),
		firstIsTime && secondIsTime && bytes.ContainsAny(second, ".,") && len(third) == 2:
		return TRC
	case firstIsTime, new(ascParser).header(line):
		return ASC
	case line[0] == '(', bytes.ContainsAny(line, "#[{"):
		return CandumpLog
	}
	return ""
}

// ahead returns a copy of line and the whole lines soon after it. It waits for
// them on a pipe, and line is not valid afterwards.
func (r *Reader) ahead(line []byte) [][]byte {
	lines := [][]byte{bytes.Clone(line)}
	next, err := r.in.Peek(lookAhead)
	if err == nil {
		next = next[:bytes.LastIndexByte(next, r.lineEnd)+1]
	}
	return append(lines, bytes.Split(next, []byte{r.lineEnd})...)
}

// areDifferences tells times since the line before from times since the start:
// they fall about as often as they rise, or stand still on a periodic bus.
func areDifferences(times []time.Duration) bool {
	falls := 0
	for i := 1; i < len(times); i++ {
		if times[i] < times[i-1] {
			falls++
		}
	}
	n := len(times)
	return falls*5 >= n && falls > 0 || n > 8 && times[1] > 0 && times[1] == times[n-1]
}

// inferCandump tells -t d from -t z, which print alike.
func (r *Reader) inferCandump(line []byte) []byte {
	lines := r.ahead(line)
	var times []time.Duration
	for _, l := range lines {
		if e := (entry{}); e.candump(l) == nil && e.HasTime {
			times = append(times, e.Time)
		}
	}
	r.differences = areDifferences(times)
	if r.differences {
		r.warn("the timestamps do not rise: read as differences (candump -t d)")
	}
	return lines[0]
}

// doubtRelative catches the tools whose "relative" means relative to the start. Summed, their
// times would give periods that grow without end.
func (r *Reader) doubtRelative(line []byte) []byte {
	const leastRises = 20
	r.doubted = true
	lines := r.ahead(line)
	var times []time.Duration
	for _, l := range lines {
		if t, ok := seconds(fields(l).peek()); ok {
			times = append(times, t)
		}
	}
	if slices.IsSorted(times) && len(slices.Compact(times)) > leastRises {
		r.asc.relative = false
		r.warn(`the header says "timestamps relative", but they only rise: read as times since the start`)
	}
	return lines[0]
}

// inferASC infers what a missing header would have said.
func (r *Reader) inferASC(line []byte) []byte {
	lines := r.ahead(line)
	var times []time.Duration
	hex, decimal := 0, 0
	for _, l := range lines {
		var e entry
		if (&ascParser{base: 10}).parse(&e, l) == nil {
			decimal++
		}
		if (&ascParser{base: 16}).parse(&e, l) == nil {
			hex++
		}
		if e.HasTime {
			times = append(times, e.Time)
		}
	}
	r.asc.base, r.asc.relative = 16, areDifferences(times)
	base, stamps := "hex", "absolute"
	if decimal > hex {
		r.asc.base, base = 10, "dec"
	}
	if r.asc.relative {
		stamps = "relative"
	}
	r.warn(`no ASC header: read as "base ` + base + ` timestamps ` + stamps + `"; if that is wrong, put the right line first`)
	return lines[0]
}
