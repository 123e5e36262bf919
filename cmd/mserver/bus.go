package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/live/attach"
	"github.com/servercan/servercan/internal/live/daemon"
	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/wire"
)

type busOptions struct {
	bitrate     units.BitrateFlag
	dataBitrate units.DataBitrateFlag
	duration    units.DurationFlag
	log         string
	json        *bool
	logger      func() (*zap.Logger, func())
	realtime    daemon.Realtime
}

type busSummary struct {
	Bitrate     wire.Bitrate `json:"bitrate"`
	DataBitrate wire.Bitrate `json:"data_bitrate,omitempty"`
	Duration    float64      `json:"duration_us"`
	Frames      int64        `json:"frames"`
	Load        float64      `json:"load"`
	Attachments int64        `json:"attachments"`
	Overruns    int64        `json:"overruns"`
	Rejected    int64        `json:"rejected"`
	Withheld    int64        `json:"withheld,omitempty"`
}

func newBusCommand() *cobra.Command {
	var options busOptions
	cmd := &cobra.Command{
		Use:   "bus unix:PATH --bitrate N",
		Short: "Serve a virtual CAN bus to other processes",
		Long: `Serve a virtual CAN bus on a Unix socket that only this user can open. It needs no CAN
in the kernel. Frames take their exact time at the bit rate and arbitrate by identifier.
Masters and nodes join it with --bus unix:PATH, and join again if it is restarted.

It runs until SIGINT, SIGTERM or the end of --duration, then prints a summary.`,
		Example: `  mserver bus unix:can.sock --bitrate 500k --log bus.log`,
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return options.serve(cmd, args[0]) },
	}
	cmd.Flags().Var(&options.bitrate, "bitrate", "bit rate, such as 500000 or 500k (required)")
	cmd.Flags().Var(&options.dataBitrate, "data-bitrate", "make it a CAN FD bus with this data bit rate, such as 2M")
	cmd.Flags().Var(&options.duration, "duration", "stop after this time (default: at a signal)")
	cmd.Flags().StringVar(&options.log, "log", "", "write every frame to `FILE` in candump -L format")
	options.realtime.AddFlags(cmd.Flags())
	options.json, options.logger = cli.JSONFlag(cmd), cli.LogFlag(cmd)
	return cmd
}

func (o *busOptions) serve(cmd *cobra.Command, name string) (err error) {
	path, ok := attach.SocketPath(name)
	if !ok {
		return cli.Invalidf("%q is not unix:PATH, such as unix:can.sock", name)
	}
	if o.bitrate == 0 {
		return cli.Invalidf("--bitrate is needed: give the network file's bus.bitrate")
	}
	if o.dataBitrate != 0 && int(o.dataBitrate) < int(o.bitrate) {
		return cli.Invalidf("--data-bitrate must be at least --bitrate")
	}
	if err := o.realtime.Check(); err != nil {
		return cli.Invalid(err)
	}
	if err := o.realtime.Apply(); err != nil {
		return err
	}
	poll.Dedicate()
	hangups := daemon.Hangups()
	config := virtual.Config{Bitrate: wire.Bitrate(o.bitrate), DataBitrate: wire.Bitrate(o.dataBitrate), Path: path}
	var frames *daemon.FrameLog
	if o.log != "" {
		frames = daemon.NewFrameLog()
		config.TapWire = frames.Tap
	}
	start := time.Now()
	hub, err := virtual.NewHub(config)
	if err != nil {
		return err
	}
	defer hub.Close()

	var logFailed <-chan struct{}
	if frames != nil {
		// Only now, so that a second start by mistake does not empty the first one's log.
		file, createErr := os.Create(o.log)
		if createErr != nil {
			return fmt.Errorf("create log: %w", createErr)
		}
		frames.Start(file, "can0")
		logFailed = frames.Done()
		defer func() { err = errors.Join(err, frames.Close(), file.Close()) }()
	}
	var timeUp <-chan time.Time
	if o.duration > 0 {
		timeUp = time.After(time.Duration(o.duration))
	}
	logger, flushLog := o.logger()
	logger.Info("bus is up", zap.String("bus", name), zap.Int("bitrate", int(o.bitrate)))
	for {
		select {
		case <-hangups:
			logger.Warn(daemon.HangupIgnored)
			continue
		case <-cmd.Context().Done():
		case <-timeUp:
		case <-logFailed:
		case <-hub.Done():
		}
		break
	}
	err = hub.Close()
	logger.Info("bus is down")
	flushLog()
	return errors.Join(err, o.print(cmd, hub.Stats(), time.Since(start)))
}

func (o *busOptions) print(cmd *cobra.Command, stats virtual.Stats, elapsed time.Duration) error {
	s := busSummary{
		Bitrate:     wire.Bitrate(o.bitrate),
		DataBitrate: wire.Bitrate(o.dataBitrate),
		Withheld:    stats.Withheld,
		Duration:    units.Micros(elapsed),
		Frames:      stats.Frames,
		Load:        float64(stats.BusTime) / float64(elapsed),
		Attachments: stats.Attachments,
		Overruns:    stats.Overruns,
		Rejected:    stats.Rejected,
	}
	if *o.json {
		return cli.PrintJSON(cmd.OutOrStdout(), s)
	}
	_, err := fmt.Fprintf(cmd.OutOrStdout(),
		"%d frames in %v at %s, load %s\nattachments: %d (%d rejected); frames missed by slow readers: %d\n",
		s.Frames, elapsed.Round(time.Millisecond), units.Rates(wire.Rates{Nominal: s.Bitrate, Data: s.DataBitrate}), units.Percent(s.Load),
		s.Attachments, s.Rejected, s.Overruns)
	if err == nil && s.Withheld > 0 {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "FD frames missed by programs that know only classic ones: %d\n", s.Withheld)
	}
	return err
}
