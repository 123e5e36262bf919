// Package vcd writes a simulated bus as a Value Change Dump, the waveform format that PulseView,
// sigrok-cli and GTKWave read. The dump has one wire, "can", which is 0 while the bus is dominant.
package vcd

import (
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

const (
	// minTicks is the least number of ticks in a bit. Viewers take one sample for each tick,
	// so a finer scale than a decoder needs only makes the dump slow to load.
	minTicks = 8

	// errorTail is the recessive end of an error frame: its delimiter and the intermission.
	errorTail = 8 + wire.Intermission
)

// Writer turns frames into edges.
type Writer struct {
	out       io.Writer
	bit, tick time.Duration
	level     wire.Level
	started   bool

	levels []wire.Level
	text   []byte
}

// NewWriter returns a writer for a bus of the given speed. The header goes out with the first write.
func NewWriter(out io.Writer, rate wire.Bitrate) *Writer {
	w := &Writer{out: out, bit: rate.BitTime(), tick: time.Nanosecond, level: wire.Recessive}
	for w.tick*10*minTicks <= w.bit {
		w.tick *= 10
	}
	scale := fmt.Sprintf("%d ns", w.tick.Nanoseconds())
	if w.tick >= time.Microsecond {
		scale = fmt.Sprintf("%d us", w.tick.Microseconds())
	}
	w.text = fmt.Appendf(nil, "$version servercan $end\n$comment simulated CAN bus at %d bit/s $end\n$timescale %s $end\n"+
		"$scope module bus $end\n$var wire 1 ! can $end\n$upscope $end\n$enddefinitions $end\n", rate, scale)
	return w
}

// Frame writes one acknowledged frame, and the error frame that cut it short if there was one.
// Frames must come in time order.
func (w *Writer) Frame(f sim.Frame) error {
	w.levels = wire.AppendLevels(w.levels[:0], f.Frame)
	if f.ErrorAt > 0 {
		w.levels = w.levels[:(f.ErrorAt-f.Start)/w.bit]
	}
	for i, level := range w.levels {
		w.set(f.Start+time.Duration(i)*w.bit, level)
	}
	if f.ErrorAt > 0 {
		w.set(f.ErrorAt, wire.Dominant)
		w.set(f.End-time.Duration(errorTail)*w.bit, wire.Recessive)
	}
	return w.flush()
}

// End extends the idle bus to the end of the run.
func (w *Writer) End(at time.Duration) error {
	w.set(at, wire.Recessive)
	w.stamp(at)
	return w.flush()
}

func (w *Writer) set(at time.Duration, level wire.Level) {
	if !w.started {
		w.started = true
		if at >= w.tick {
			w.text = append(w.text, "#0\n1!\n"...)
		}
	}
	if level != w.level {
		w.stamp(at)
		w.level, w.text = level, append(w.text, '0'+byte(level), '!', '\n')
	}
}

func (w *Writer) stamp(at time.Duration) {
	w.text = append(strconv.AppendInt(append(w.text, '#'), int64(at/w.tick), 10), '\n')
}

func (w *Writer) flush() error {
	_, err := w.out.Write(w.text)
	w.text = w.text[:0]
	return err
}
