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

	// samplePoint is the usual one of both rates, in percent of a bit.
	samplePoint = 75

	// errorTail is the recessive end of an error frame: its delimiter and the intermission.
	errorTail = 8 + wire.Intermission
)

// Writer turns frames into edges.
type Writer struct {
	out       io.Writer
	rates     wire.Rates
	bit, tick time.Duration
	level     wire.Level
	started   bool

	levels []wire.Level
	text   []byte
}

// NewWriter returns a writer for a bus of the given speed. The header goes out with the first write.
func NewWriter(out io.Writer, rates wire.Rates) *Writer {
	w := &Writer{out: out, rates: rates, bit: rates.Nominal.BitTime(), tick: time.Nanosecond, level: wire.Recessive}
	for w.tick*10*minTicks <= max(rates.Nominal, rates.Data).BitTime() {
		w.tick *= 10
	}
	scale := fmt.Sprintf("%d ns", w.tick.Nanoseconds())
	if w.tick >= time.Microsecond {
		scale = fmt.Sprintf("%d us", w.tick.Microseconds())
	}
	speed := fmt.Sprintf("%d bit/s", rates.Nominal)
	if rates.Data > 0 {
		speed += fmt.Sprintf(", FD data at %d bit/s", rates.Data)
	}
	w.text = fmt.Appendf(nil, "$version servercan $end\n$comment simulated CAN bus at %s $end\n$timescale %s $end\n"+
		"$scope module bus $end\n$var wire 1 ! can $end\n$upscope $end\n$enddefinitions $end\n", speed, scale)
	return w
}

// Frame writes one acknowledged frame, and the error frame that cut it short if there was one.
// Frames must come in time order.
func (w *Writer) Frame(f sim.Frame) error {
	w.levels = f.Wire.AppendLevels(w.levels[:0])
	span := f.Wire.Span()
	for i, level := range w.levels {
		if level == w.level && w.started {
			continue
		}
		at := f.Start + w.begins(span, wire.Bits(i))
		if f.ErrorAt > 0 && at >= f.ErrorAt {
			break
		}
		w.set(at, level)
	}
	if f.ErrorAt > 0 {
		w.set(f.ErrorAt, wire.Dominant)
		w.set(f.End-time.Duration(errorTail)*w.bit, wire.Recessive)
	}
	return w.flush()
}

// begins returns when a bit of a frame begins. The rate switches at the sample points of BRS and of
// the CRC delimiter, so BRS is shorter than a nominal bit by what the delimiter is longer than a data bit.
func (w *Writer) begins(span wire.Span, bit wire.Bits) time.Duration {
	before := span.First(bit)
	at := w.rates.Time(before)
	if switchAt := span.Nominal - wire.AfterDelimiter; bit >= switchAt && before.Data < span.Data && w.rates.Data > 0 {
		at -= (w.bit - w.rates.Data.BitTime()) * (100 - samplePoint) / 100
	}
	return at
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
