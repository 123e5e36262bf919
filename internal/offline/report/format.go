package report

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/servercan/servercan/internal/base/units"
)

// percent is a place or a length in a chart.
type percent float64

func percentOf(share float64) percent { return percent(math.Round(min(max(share, 0), 1)*1e4) / 100) }

// tick is a labelled place on an axis.
type tick struct {
	At    percent
	Label string
}

// grouped writes a number with commas between its thousands.
func grouped(n uint64) string {
	text := strconv.FormatUint(n, 10)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// counted is [units.Count] with a grouped number.
func counted(n uint64, noun string) string {
	_, noun, _ = strings.Cut(units.Count(n, noun), " ")
	return grouped(n) + " " + noun
}

// brief writes a time with no trailing zeros and a space before its unit.
func brief(d time.Duration) string {
	if d == 0 {
		return "0"
	}
	text := units.Duration(d)
	unit := strings.IndexAny(text, "ums")
	return text[:unit] + " " + strings.Replace(text[unit:], "u", "µ", 1)
}
