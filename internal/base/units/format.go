package units

import (
	"fmt"
	"strconv"
	"time"

	"github.com/servercan/servercan/wire"
)

// Duration writes d exactly, in a form that [ParseDuration] reads.
func Duration(d time.Duration) string {
	unit, name := time.Millisecond, "ms"
	switch {
	case d == 0:
		return "0ms"
	case d < time.Millisecond:
		unit, name = time.Microsecond, "us"
	case d >= time.Second:
		unit, name = time.Second, "s"
	}
	return strconv.FormatFloat(float64(d)/float64(unit), 'f', -1, 64) + name
}

// Millis writes d in milliseconds for a table. It rounds up to a microsecond, so that a
// printed bound is never below the true one.
func Millis(d time.Duration) string {
	micros := (d + time.Microsecond - 1) / time.Microsecond
	return fmt.Sprintf("%.3f", float64(micros)/1000)
}

// Percent writes a share with one decimal.
func Percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// Bitrate writes a bit rate in kbit/s.
func Bitrate(r wire.Bitrate) string {
	return strconv.FormatFloat(float64(r)/1000, 'f', -1, 64) + " kbit/s"
}

// Rates writes the bit rate of a bus, and for an FD bus its data bit rate too.
func Rates(r wire.Rates) string {
	if r.Data == 0 {
		return Bitrate(r.Nominal)
	}
	return Bitrate(r.Nominal) + " with FD data at " + Bitrate(r.Data)
}

// RateFlags writes the flags that give a command these bit rates.
func RateFlags(r wire.Rates) string {
	if r.Data == 0 {
		return fmt.Sprintf("--bitrate %d", r.Nominal)
	}
	return fmt.Sprintf("--bitrate %d --data-bitrate %d", r.Nominal, r.Data)
}

// ID writes an identifier as the network file does.
func ID(id wire.ID) string { return "0x" + id.String() }

// IDs is [ID] for a range, which has its mask after a colon.
func IDs(r wire.Range) string { return "0x" + r.String() }

// OptionalMillis is [Millis] for a time whose zero means none.
func OptionalMillis(d time.Duration) string {
	if d == 0 {
		return "-"
	}
	return Millis(d)
}

// Count writes a number with its noun, which takes an s unless the number is 1.
func Count[N int | int64 | uint64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Digest writes a network's digest.
func Digest(digest uint32) string { return fmt.Sprintf("%08x", digest) }

// Micros returns d as the value of a JSON field whose name ends in _us.
func Micros(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

// OptionalMicros is [Micros] for a time whose zero means none, which JSON shows as null.
func OptionalMicros(d time.Duration) *float64 {
	if d == 0 {
		return nil
	}
	return new(Micros(d))
}
