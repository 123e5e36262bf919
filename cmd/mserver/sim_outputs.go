package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/servercan/servercan/internal/atomicfile"
	"github.com/servercan/servercan/internal/canlog"
	"github.com/servercan/servercan/internal/vcd"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

const (
	// simLogOrigin is the timestamp of a run's start. It is not 0, because log2asc takes every
	// frame of second 0 for the first of a new log.
	simLogOrigin  = 1_000_000_000 * time.Second
	simLogChannel = "can0"
)

// simOutput is a file that a flag names. File is nil unless the flag was given.
type simOutput struct {
	flag, path string
	*atomicfile.File
}

// simOutputs are the files of a run.
type simOutputs struct {
	log, vcd, report simOutput
	waveform         *vcd.Writer
}

func (o *simOutputs) all() []*simOutput { return []*simOutput{&o.log, &o.vcd, &o.report} }

func (o *simOutputs) addFlags(flags *pflag.FlagSet) {
	add := func(out *simOutput, flag, usage string) {
		out.flag = flag
		flags.StringVar(&out.path, flag, "", usage)
	}
	add(&o.log, "log", "write the bus's frames to this `file`, as candump -L does")
	add(&o.vcd, "vcd", "write the bus's waveform to this `file`, for PulseView")
	add(&o.report, "report", "write a self-contained HTML page to this `file`")
}

// create opens every output before the run, so that a wrong path costs no time.
func (o *simOutputs) create(cmd *cobra.Command, networkPath, replayPath string) error {
	if replayPath == "-" {
		replayPath = "/dev/stdin"
	}
	type use struct{ role, path string }
	taken := []use{{"the network file", networkPath}, {"the replayed log", replayPath}}
	for _, out := range o.all() {
		if !cmd.Flags().Changed(out.flag) {
			continue
		}
		switch out.path {
		case "":
			return fmt.Errorf("--%s needs a file name", out.flag)
		case "-", "/dev/stdout":
			out.path = "/dev/stdout"
			cmd.SetOut(cmd.ErrOrStderr())
		}
		for _, other := range taken {
			if other.path != "" && out.path != os.DevNull && sameDestination(out.path, other.path) {
				return fmt.Errorf("--%s %s is also %s; choose another name", out.flag, out.path, other.role)
			}
		}
		taken = append(taken, use{"the file of --" + out.flag, out.path})
		var err error
		if out.File, err = atomicfile.Create(out.path); err != nil {
			return fmt.Errorf("--%s: %w", out.flag, err)
		}
	}
	return nil
}

// sameDestination reports whether two paths name one file, which need not exist yet.
func sameDestination(a, b string) bool {
	same := func(a, b string) bool {
		infoA, errA := os.Stat(a)
		infoB, errB := os.Stat(b)
		return errA == nil && errB == nil && os.SameFile(infoA, infoB)
	}
	return same(a, b) || filepath.Base(a) == filepath.Base(b) && same(filepath.Dir(a), filepath.Dir(b))
}

// frameWriter returns the callback that writes the log and the waveform. It passes a write
// error to fail, so that a full disk ends the run at once.
func (o *simOutputs) frameWriter(rate wire.Bitrate, fail func(error)) func(sim.Frame) {
	if o.vcd.File != nil {
		o.waveform = vcd.NewWriter(o.vcd, rate)
	}
	var line []byte
	return func(f sim.Frame) {
		if o.log.File != nil && f.Received() {
			line = canlog.AppendLine(line[:0], simLogOrigin+f.End, simLogChannel, f.Frame)
			if _, err := o.log.Write(line); err != nil {
				fail(o.log.failure(err))
			}
		}
		if o.waveform != nil {
			if err := o.waveform.Frame(f); err != nil {
				fail(o.vcd.failure(err))
			}
		}
	}
}

// failure names the user's path in place of the temporary one.
func (out *simOutput) failure(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("write %s: %w", out.path, err)
}

// commit gives the files their names, once all of them are known to be complete.
func (o *simOutputs) commit(end time.Duration) error {
	if o.waveform != nil {
		if err := o.waveform.End(end); err != nil {
			return o.vcd.failure(err)
		}
	}
	for _, out := range o.all() {
		if out.File != nil {
			if err := out.Flush(); err != nil {
				return out.failure(err)
			}
		}
	}
	for _, out := range o.all() {
		if out.File != nil {
			if err := out.Commit(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (o *simOutputs) discard() {
	for _, out := range o.all() {
		if out.File != nil {
			out.Discard()
		}
	}
}
