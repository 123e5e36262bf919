// Package units reads and writes quantities the way engineers type them.
package units

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

var quantity = regexp.MustCompile(`^([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?(.*)$`)

// oddGap is a space within a number that does not set off thousands.
var oddGap = regexp.MustCompile(`[0-9] (?:[0-9]{1,2}|[0-9]{4,})(?:[^0-9]|$)`)

// tidy lowers the case and removes digit separators and spaces of every kind, unless that
// would join two numbers.
func tidy(text string) string {
	text = strings.Join(strings.Fields(strings.ToLower(text)), " ")
	if oddGap.MatchString(text) {
		return text
	}
	return strings.NewReplacer(" ", "", "_", "").Replace(text)
}

func split(text string) (number float64, unit string, err error) {
	parts := quantity.FindStringSubmatch(tidy(text))
	if parts == nil {
		return 0, "", errors.New("not a number")
	}
	number, err = strconv.ParseFloat(parts[1]+parts[2], 64)
	return number, parts[3], err
}

var timeUnits = map[string]time.Duration{
	"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond,
	"usec": time.Microsecond, "ms": time.Millisecond, "msec": time.Millisecond,
	"s": time.Second, "sec": time.Second, "m": time.Minute, "min": time.Minute, "h": time.Hour,
}

// maxDuration keeps sums of many durations far from overflow.
const maxDuration = 10_000 * time.Hour

// ParseDuration reads a time that is not negative, such as "10ms", "10 ms", "200µs" or "1m30s".
func ParseDuration(text string) (time.Duration, error) {
	number, unit, err := split(text)
	nanos := math.Round(number * float64(timeUnits[unit]))
	switch {
	case err == nil && unit == "" && number != 0:
		return 0, fmt.Errorf("%q has no unit; write %vms, or use us or s", text, number)
	case err != nil || unit != "" && timeUnits[unit] == 0:
		d, err := time.ParseDuration(tidy(text))
		if err != nil || d < 0 {
			return 0, fmt.Errorf("%q is not a time; write it like 200us, 2.5ms or 1s", text)
		}
		nanos = float64(d)
	}
	if nanos > float64(maxDuration) {
		return 0, fmt.Errorf("%q is too long; the limit is 10000h", text)
	}
	return time.Duration(nanos), nil
}

var bitrateUnit = regexp.MustCompile(`^([km]?)(|b|bit|bits|bps|b/s|bit/s|bits/s|baud|bd)$`)

// ParseBitrate reads a bit rate such as "500000", "500k", "500 kbit/s" or "1M".
func ParseBitrate(text string) (wire.Bitrate, error) {
	return parseRate(text, wire.MaxBitrate, "classic CAN's 1k to 1M bit/s; write it like 500k")
}

// ParseDataBitrate reads the data bit rate of a CAN FD bus, such as "2M".
func ParseDataBitrate(text string) (wire.Bitrate, error) {
	return parseRate(text, wire.MaxDataBitrate, "CAN FD's 1k to 16M bit/s; write it like 2M")
}

func parseRate(text string, most wire.Bitrate, limits string) (wire.Bitrate, error) {
	number, unit, err := split(text)
	parts := bitrateUnit.FindStringSubmatch(unit)
	if err != nil || parts == nil {
		return 0, fmt.Errorf("%q is not a bit rate; write it like 500000, 500k or 1M", text)
	}
	rate := math.Round(number * map[string]float64{"": 1, "k": 1e3, "m": 1e6}[parts[1]])
	if rate < float64(wire.MinBitrate) || rate > float64(most) {
		return 0, fmt.Errorf("bit rate %q is outside %s", text, limits)
	}
	return wire.Bitrate(rate), nil
}

// ParseShare reads a fraction from 0 to 1, written as "5%" or "0.05".
func ParseShare(text string) (float64, error) {
	number, unit, err := split(text)
	if unit == "%" {
		number /= 100
	}
	if err != nil || unit != "" && unit != "%" || number > 1 {
		return 0, fmt.Errorf("%q is not a share; write it like 5%% or 0.05, at most 100%%", text)
	}
	return number, nil
}

// ParseDrift reads the tolerance of a clock, as a share or in parts per million.
func ParseDrift(text string) (float64, error) {
	const most = 0.05
	drift, err := ParseShare(text)
	if number, unit, splitErr := split(text); splitErr == nil && unit == "ppm" {
		drift, err = number/1e6, nil
	}
	if err != nil || drift > most {
		return 0, fmt.Errorf("%q is not a clock's tolerance; write it like 200ppm or 0.1%%, at most 5%%", text)
	}
	return drift, nil
}

// ParseID reads an identifier's value, in hexadecimal after "0x" and otherwise in decimal.
// A decimal with a leading zero is refused: it could be meant as hexadecimal or octal.
func ParseID(text string) (uint32, error) {
	digits, hex := strings.CutPrefix(tidy(text), "0x")
	base := 10
	if hex {
		base = 16
	}
	value, err := strconv.ParseUint(digits, base, 64)
	switch {
	case err != nil || !hex && len(digits) > 1 && digits[0] == '0':
		return 0, fmt.Errorf("%q is not an identifier; write it like 0x120, or in decimal like 288", text)
	case value > can.MaxExtendedID:
		return 0, fmt.Errorf("identifier %s has more than 29 bits; the highest is 0x1FFFFFFF", text)
	}
	return uint32(value), nil
}
