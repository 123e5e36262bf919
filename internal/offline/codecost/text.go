package codecost

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
)

var headings = []string{"code", ">max bytes", ">carried", ">mean bits", ">vs plain", ">range", ">deviation", ">worst dev"}

const legend = `Figures cover the messages that a code can carry. Range and deviation are of frame length
in bits, within a stream: one identifier and size. Range and worst dev are of the worst stream.
`

// Summary says how much traffic there was.
func (t Traffic) Summary() string {
	text := units.Count(t.Messages, "message") + " in " + units.Count(t.Streams, "stream")
	if t.Remote > 0 {
		text += ", " + units.Count(t.Remote, "remote frame") + " skipped"
	}
	return text
}

// Rows returns the cells under the headings, a row for each code.
func (t Traffic) Rows() (rows [][]string) {
	for _, c := range t.Codes {
		figures := []string{"-", "-", "-", "-", "-"}
		if c.Carried > 0 {
			figures = []string{
				fmt.Sprintf("%.1f", c.MeanBits), c.extraTime(), strconv.Itoa(int(c.RangeBits)),
				fmt.Sprintf("%.2f", c.DeviationBits), fmt.Sprintf("%.2f", c.WorstDeviationBits),
			}
		}
		rows = append(rows, append([]string{c.Name, strconv.Itoa(c.MaxSize), t.share(c)}, figures...))
	}
	return rows
}

func (c Code) extraTime() string {
	return strings.Replace(fmt.Sprintf("%+.1f%%", 100*(c.VersusPlain-1)), "-0.0", "+0.0", 1)
}

// share shows 0% and 100% only where they are exact.
func (t Traffic) share(c Code) string {
	percent := 100 * float64(c.Carried) / float64(max(t.Messages, 1))
	if c.Carried > 0 && c.Carried < t.Messages {
		percent = min(max(percent, 0.1), 99.9)
	}
	return fmt.Sprintf("%.1f%%", percent)
}

// Text returns a table for each traffic, and what the columns mean.
func (r Result) Text() string {
	var out strings.Builder
	for _, t := range r.Traffic {
		rows := table.New(headings...)
		for _, row := range t.Rows() {
			rows.Add(row...)
		}
		fmt.Fprintf(&out, "%s: %s\n%s\n", t.Name, t.Summary(), rows)
	}
	return out.String() + legend
}
