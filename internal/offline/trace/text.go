package trace

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/servercan/servercan/internal/base/table"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

// Text prints a table and the load for each bus, the totals, and the audit.
func (r *Report) Text() string {
	var out strings.Builder
	for _, b := range r.Buses {
		if len(r.Buses) > 1 {
			out.WriteString(channelName(b.Channel) + "\n")
		}
		t := table.New("id", ">count", ">size", ">period ms", ">jitter ms", ">min gap", ">max gap", ">stuff bits", ">mean", "")
		for _, id := range r.IDs {
			if id.Channel == b.Channel {
				t.Add(id.cells()...)
			}
		}
		out.WriteString(t.String() + "\n" + b.text(r.rates()))
		if len(r.Buses) > 1 {
			out.WriteString("\n")
		}
	}
	fmt.Fprintf(&out, "frames    %d classic (%d remote), %d error, %d CAN FD", r.Frames, r.Remote, r.Errors, r.FD)
	if r.XL > 0 {
		fmt.Fprintf(&out, ", %d CAN XL", r.XL)
	}
	if r.Errors+r.XL > 0 && r.DataBitrate > 0 {
		out.WriteString("; the load counts only classic and FD frames")
	} else if r.Errors+r.FD+r.XL > 0 && r.DataBitrate == 0 {
		out.WriteString("; the load counts only classic frames")
	}
	fmt.Fprintf(&out, "\nlog       %s, %s, ", r.Format, units.Count(len(r.IDs), "identifier"))
	also := func(n int64, noun string) {
		if n > 0 {
			out.WriteString(units.Count(n, noun) + ", ")
		}
	}
	also(r.Joined, "joined J1939 message")
	also(r.OtherBus, "non-CAN packet")
	also(r.Events, "event")
	out.WriteString(units.Count(r.Unreadable, "unreadable line") + "\n")
	if r.Audit != nil {
		out.WriteString("\n" + r.Audit.Text())
	}
	return out.String()
}

// channelName quotes, since a log's text must not act on a terminal.
func channelName(name string) string { return "channel " + strconv.Quote(name) }

func (b Bus) text(rates wire.Rates) string {
	text := fmt.Sprintf("bits      %d, of which %d stuff bits", b.Bits, b.StuffBits)
	if b.Span != nil {
		text += fmt.Sprintf(", in %.3f s", *b.Span/1e6)
	}
	text += "\nload      "
	switch {
	case b.BitsPerSecond == nil:
		return text + "unknown: the timestamps cannot tell\n"
	case b.Load != nil:
		return text + fmt.Sprintf("%.2f%% of %s\n", 100**b.Load, units.Rates(rates))
	}
	return text + fmt.Sprintf("%.2f kbit/s; --bitrate gives that as a share of the bus\n", *b.BitsPerSecond/1000)
}

func (id Identifier) cells() []string {
	var notes []string
	if id.Remote > 0 {
		notes = append(notes, fmt.Sprintf("%d remote", id.Remote))
	}
	if id.FD > 0 {
		notes = append(notes, fmt.Sprintf("%d CAN FD", id.FD))
	}
	if id.Pauses > 0 {
		notes = append(notes, units.Count(id.Pauses, "pause"))
	}
	if id.NoPeriod != "" {
		notes = append(notes, id.NoPeriod)
	}
	size, stuff, mean := "-", "-", "-"
	if id.Count > 0 {
		size, stuff, mean = between(id.LeastSize, id.MostSize), between(id.LeastStuff, id.MostStuff), fmt.Sprintf("%.1f", id.MeanStuff)
	}
	return []string{
		id.ID, strconv.FormatInt(id.Count, 10), size, millis(id.Period), millis(id.Jitter), millis(id.Shortest), millis(id.Longest),
		stuff, mean, strings.Join(notes, "; "),
	}
}

func between[N ~int](least, most N) string {
	if least == most {
		return fmt.Sprint(least)
	}
	return fmt.Sprintf("%d-%d", least, most)
}

func millis(micros *float64) string {
	if micros == nil {
		return "-"
	}
	return fmt.Sprintf("%.3f", *micros/1000)
}
