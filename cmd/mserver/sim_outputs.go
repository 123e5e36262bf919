package main

import (
	"time"

	"github.com/spf13/pflag"

	"github.com/servercan/servercan/internal/base/atomicfile"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/format/vcd"
	"github.com/servercan/servercan/sim"
	"github.com/servercan/servercan/wire"
)

const (
	// simLogOrigin is the timestamp of a run's start. It is not 0, because log2asc takes every
	// frame of second 0 for the first of a new log.
	simLogOrigin  = 1_000_000_000 * time.Second
	simLogChannel = "can0"
)

// simOutputs are the files of a run. Each is nil unless its flag was given.
type simOutputs struct {
	logPath, vcdPath, reportPath string

	log, report *atomicfile.File
	waveform    *vcd.Writer
}

func (o *simOutputs) addFlags(flags *pflag.FlagSet) {
	flags.Var((*pathFlag)(&o.logPath), "log", "write the bus's frames to this `file`, as candump -L does")
	flags.Var((*pathFlag)(&o.vcdPath), "vcd", "write the bus's waveform to this `file`, for PulseView")
	flags.Var((*pathFlag)(&o.reportPath), "report", "write a self-contained HTML page to this `file`")
}

func (o *simOutputs) create(files *files, rates wire.Rates) (err error) {
	o.log, err = files.create("--log", o.logPath)
	if err != nil {
		return err
	}
	waveform, err := files.create("--vcd", o.vcdPath)
	if err != nil {
		return err
	} else if waveform != nil {
		o.waveform = vcd.NewWriter(waveform, rates)
	}
	o.report, err = files.create("--report", o.reportPath)
	return err
}

// frameWriter returns the callback that writes the log and the waveform. It passes a write
// error to fail, so that a full disk ends the run at once.
func (o *simOutputs) frameWriter(fail func(error)) func(sim.Frame) {
	var line []byte
	return func(f sim.Frame) {
		if o.log != nil && f.Received() {
			line = canlog.AppendWireLine(line[:0], simLogOrigin+f.End, simLogChannel, &f.Wire)
			if _, err := o.log.Write(line); err != nil {
				fail(err)
			}
		}
		if o.waveform != nil {
			if err := o.waveform.Frame(f); err != nil {
				fail(err)
			}
		}
	}
}
