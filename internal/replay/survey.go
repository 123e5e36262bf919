package replay

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/internal/canlog"
	"github.com/servercan/servercan/internal/units"
)

const (
	// maxDisorder is how far a timestamp may go back. Drivers reorder frames by less; more
	// means that the clock was set or that logs were joined.
	maxDisorder = 100 * time.Millisecond

	// Frames that share a timestamp arrive at once. From coarseClock on, that makes bursts
	// which the bus never had, and from uselessClock on the bursts are all that is left.
	coarseClock  = 10 * time.Millisecond
	uselessClock = time.Second

	// framesBetweenChecks is how often a long survey looks for an interrupt.
	framesBetweenChecks = 1 << 12

	recordAgain = "record it with candump -L"
)

// tally counts what a survey met on the chosen channel.
type tally struct{ errorFrames, fdFrames, equal, backward int }

// survey reads the whole log, and refuses one whose times cannot be replayed.
func (l *Log) survey(ctx context.Context, reader *canlog.Reader) error {
	var t tally
	channel := ""
	for records := 1; reader.Next(); records++ {
		if records%framesBetweenChecks == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		switch r := reader.Record(); {
		case !l.onChannel(r):
		case r.Kind == canlog.Error:
			t.errorFrames++
		case r.Kind == canlog.FD:
			t.fdFrames++
		case l.Frames > 0 && r.Channel != channel:
			return fmt.Errorf("%s:%d: the log holds more than one bus, %q and %q; choose one with --channel", l.Name, r.Line, channel, r.Channel)
		default:
			channel = r.Channel
			if err := l.add(r, &t); err != nil {
				return fmt.Errorf("%s:%d: %w", l.Name, r.Line, err)
			}
		}
	}
	if err := reader.Err(); err != nil {
		return err
	}
	if err := l.judge(reader.Summary(), t); err != nil {
		return fmt.Errorf("%s: %w", l.Name, err)
	}
	return ctx.Err()
}

func (l *Log) add(r *canlog.Record, t *tally) error {
	if !r.HasTime {
		return fmt.Errorf("the frame has no timestamp, and a replay needs the real times; %s", recordAgain)
	}
	if l.Frames++; l.Frames == 1 {
		l.origin = r.Time
		return nil
	}
	switch step := r.Time - l.origin - l.Length; {
	case step < -maxDisorder:
		return fmt.Errorf("time goes back by %s, as when logs are joined or the clock is set; cut the log at this line", units.Duration(-step))
	case step < 0:
		t.backward++
	case step == 0:
		t.equal++
	default:
		l.Length += step
	}
	return nil
}

func (l *Log) judge(s canlog.Summary, t tally) error {
	switch {
	case l.channel != "" && !slices.Contains(s.Channels, l.channel):
		return fmt.Errorf("there is no channel %q; the log has %q", l.channel, s.Channels)
	case l.Frames == 0:
		return fmt.Errorf("no classic frames to replay, only %s and %s", units.Count(t.fdFrames, "CAN FD frame"), units.Count(t.errorFrames, "error frame"))
	case l.Frames > 1 && l.Length == 0:
		return fmt.Errorf("the timestamps of its %d frames never advance; %s", l.Frames, recordAgain)
	case s.Resolution >= uselessClock && t.equal > 0:
		return fmt.Errorf("the timestamps are whole seconds, which is too coarse for a replay; %s", recordAgain)
	}
	l.Warnings = s.Warnings
	warn := func(count int, noun, text string) {
		if count > 0 {
			l.Warnings = append(l.Warnings, fmt.Sprintf("%s: %s %s", l.Name, units.Count(count, noun), text))
		}
	}
	warn(t.fdFrames, "CAN FD frame", "not replayed")
	warn(t.errorFrames, "error frame", "not replayed")
	warn(t.backward, "frame", "stamped before an earlier one, and replayed together with it")
	if s.Resolution >= coarseClock {
		warn(t.equal, "frame", "replayed together with the one before, since the timestamps are only as fine as "+units.Duration(s.Resolution))
	}
	return nil
}
