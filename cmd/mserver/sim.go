package main

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/offline/replay"
	"github.com/servercan/servercan/internal/offline/report"
	"github.com/servercan/servercan/internal/offline/summary"
	"github.com/servercan/servercan/sim"
)

// maxSimDuration keeps simulated times far from overflow.
const maxSimDuration = 365 * 24 * time.Hour

// simulation is one call of mserver sim.
type simulation struct {
	cmd     *cobra.Command
	options sim.Options
	compare bool
	asJSON  *bool
	outputs simOutputs

	replayPath, channel string

	files  *files
	plan   *admission.Plan
	replay *replay.Log
}

func newSimCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sim NET",
		Short: "Simulate a network, bit-exactly and repeatably",
		Long: `Sim runs the master's and the nodes' real state machines on a simulated bus, with the
traffic and the faults of the network file, and prints each server's response times.
It also runs a network that check refuses, so that overload can be studied.

An output file appears whole or not at all. If one is "-", it goes to standard output
and the result to standard error.

The exit status is 1 if a message broke its bound in a run without faults, or if the run
was interrupted or could not write its files.`,
		Example: `  mserver sim net.yaml --compare
  mserver sim net.yaml --report report.html
  mserver sim net.yaml --duration 1s --log bus.log --vcd bus.vcd
  mserver sim net.yaml --replay drive.log`,
		Args: cobra.ExactArgs(1),
	}
	s := &simulation{cmd: cmd, options: sim.Options{Duration: 20 * time.Second}, asJSON: cli.JSONFlag(cmd)}
	flags := cmd.Flags()
	flags.Var((*units.DurationFlag)(&s.options.Duration), "duration", "simulated time; with --replay, the log's length unless given")
	flags.Uint64Var(&s.options.Seed, "seed", 1, "seed of all random choices")
	flags.BoolVar(&s.options.Native, "native", false, "run the same traffic as plain frames with no master")
	flags.BoolVar(&s.options.Monitor, "monitor", false, "let the nodes report on their hosts as they do on a live bus, which takes a little spare room")
	flags.BoolVar(&s.options.Policed, "policed", false, "as --native, but on the file's hosts, with each node holding its streams to their reservations")
	flags.BoolVar(&s.options.VaryHosts, "vary-hosts", false, "draw each latency, gap and stall at random, and not at its worst")
	flags.BoolVar(&s.compare, "compare", false, "show native CAN, policed native CAN and servercan in one table")
	flags.Var((*pathFlag)(&s.replayPath), "replay", "take the traffic from this `log` (- for standard input)")
	flags.StringVar(&s.channel, "channel", "", "read only this `bus` of a log that has several")
	s.outputs.addFlags(flags)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		err := s.execute(args[0])
		if errors.Is(err, context.Canceled) {
			return errors.New("interrupted; no output file was written")
		}
		return err
	}
	return cmd
}

func (s *simulation) execute(path string) (err error) {
	s.options.Native = s.options.Native || s.options.Policed
	switch {
	case s.options.Duration == 0 || s.options.Duration > maxSimDuration:
		return cli.Invalidf("--duration must be longer than 0 and at most a year")
	case s.compare && s.options.Native:
		return cli.Invalidf("--compare already includes both native runs; leave out --native and --policed")
	case s.channel != "" && s.replayPath == "":
		return cli.Invalidf("--channel chooses a bus of a log; add --replay LOG")
	}
	s.files, err = newFiles(s.cmd, path, s.replayPath)
	if err != nil {
		return err
	}
	defer s.files.discard()
	s.plan, err = cli.LoadPlan(s.cmd, path)
	if err != nil {
		return err
	}
	if err := s.outputs.create(s.files, s.plan.Network.Rates()); err != nil {
		return err
	}
	if s.replayPath != "" {
		in, err := cli.Open(s.cmd, s.replayPath)
		if err != nil {
			return err
		}
		defer in.Close()
		s.replay, err = replay.Open(in, in.Regular, in.Name, s.channel, s.plan.Network.DataBitrate > 0)
		if err != nil {
			return cli.Invalid(err)
		}
		defer s.replay.Close()
		if err := s.fitReplay(); err != nil {
			return err
		}
	}
	for _, refusal := range s.plan.Refusals() {
		cli.Warnf(s.cmd, "not admitted: %s", refusal)
	}

	result, rivals, err := s.runAndWrite()
	if err != nil {
		return err
	}
	s.warnUnmatched(result)
	outcome := summary.NewSim(s.plan, s.options, result)
	if s.compare {
		outcome.Compare(rivals.Native, rivals.Policed)
	}
	return cli.PrintVerdict(s.cmd, outcome, *s.asJSON, result.OverBound() == 0 || len(s.plan.Network.Faults) > 0)
}

// runAndWrite simulates the network, then natively too if something needs that, and completes the files.
func (s *simulation) runAndWrite() (result *sim.Result, rivals report.Rivals, err error) {
	ctx, fail := context.WithCancelCause(s.cmd.Context())
	defer fail(nil)
	options := s.options
	options.OnFrame = s.outputs.frameWriter(fail)
	var recorder *report.Recorder
	if s.outputs.report != nil {
		recorder = report.NewRecorder(s.plan, &options)
	}
	result, err = s.run(ctx, options)
	if err != nil {
		return nil, rivals, err
	}
	if s.compare || recorder != nil && !s.options.Native {
		rivals, err = s.runRivals(ctx, recorder)
		if err != nil {
			return nil, rivals, err
		}
	}
	if recorder != nil {
		replayed := ""
		if s.replay != nil {
			replayed = s.replay.Name
		}
		if err := recorder.Write(s.outputs.report, result, rivals, replayed); err != nil {
			return nil, rivals, err
		}
	}
	if s.outputs.waveform != nil {
		if err := s.outputs.waveform.End(result.Duration); err != nil {
			return nil, rivals, err
		}
	}
	return result, rivals, s.files.commit()
}

// runRivals simulates native CAN, without and with rate limits. The recorder may be nil.
func (s *simulation) runRivals(ctx context.Context, recorder *report.Recorder) (rivals report.Rivals, err error) {
	run := func(policed bool) (*sim.Result, error) {
		options := s.options
		options.Native, options.Policed = true, policed
		if recorder != nil {
			recorder.WatchRival(&options)
		}
		return s.run(ctx, options)
	}
	rivals.Native, err = run(false)
	if err != nil {
		return rivals, err
	}
	rivals.Policed, err = run(true)
	return rivals, err
}

// run simulates once, from the start of the replayed log if there is one.
func (s *simulation) run(ctx context.Context, options sim.Options) (*sim.Result, error) {
	var pass *replay.Pass
	if s.replay != nil {
		pass = s.replay.Start()
		options.ReplayWire = pass.Next
	}
	if progress := newSimProgress(s.cmd.ErrOrStderr(), options); progress != nil {
		options.OnProgress = progress.show
		defer progress.clear()
	}
	result, err := sim.Run(ctx, s.plan, options)
	switch {
	case s.cmd.Context().Err() != nil:
		return nil, context.Canceled
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err == nil && pass != nil:
		err = pass.Err()
	}
	return result, err
}
