package main

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/offline/audit"
	"github.com/servercan/servercan/internal/offline/trace"
	"github.com/servercan/servercan/wire"
)

// traceCall holds the flags of trace.
type traceCall struct {
	trace.Options
	network, state, channel, decoded, page string
	cycles                                 bool
}

func newTraceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "trace LOG",
		Short: "Measure a log, or check that a captured bus kept to its network file",
		Long: `Trace reads a log, or standard input for -: candump, Vector ASC and BLF, PCAN TRC, pcap and
pcapng, BUSMASTER, CANHacker, canboat, or CSV with named columns, also in gzip. It prints each
identifier's count, period, jitter and stuff bits, and the bus load from every frame's exact
length. The period is the mean gap between frames, and the jitter its standard deviation.

With --network it also audits the capture: cycles and their length, grants used, frames sent
without a grant, and payloads decoded. The exit status is 1 if the audit fails.
--cycles lists the capture cycle by cycle as its frames come, and --report draws it.`,
		Example: `  mserver trace drive.log --bitrate 500k
  candump -L -n 10000 can0 | mserver trace - --network net.yaml
  candump -L can0 | mserver trace - --network net.yaml --cycles`,
		Args: cobra.ExactArgs(1),
	}
	var call traceCall
	flags := cmd.Flags()
	flags.Var((*units.BitrateFlag)(&call.Bitrate), "bitrate", "bit rate of the bus, for the load (default: the network's)")
	flags.Var((*units.DataBitrateFlag)(&call.DataBitrate), "data-bitrate", "data bit rate of a CAN FD bus, to measure its FD frames too (default: the network's)")
	flags.Var((*pathFlag)(&call.network), "network", "audit the capture against this network `file`")
	flags.StringVar(&call.channel, "channel", "", "read only this `bus` of a log that has several")
	flags.Var((*pathFlag)(&call.decoded), "decoded", "with --network, write the decoded messages to this `file` as a candump log")
	flags.Var((*pathFlag)(&call.page), "report", "with --network, draw the capture in this HTML `file`")
	flags.BoolVar(&call.cycles, "cycles", false, "with --network, list the capture cycle by cycle")
	stateFlag(cmd, &call.state)
	asJSON := cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if call.cycles && *asJSON {
			return cli.Invalidf("--cycles prints text; leave out --json, or use --decoded for the messages")
		}
		result, err := call.run(cmd, args[0])
		if err != nil {
			return err
		}
		cli.Warn(cmd, result.Warnings)
		passed := result.Audit == nil || result.Audit.Passed
		switch {
		case !call.cycles:
			return cli.PrintVerdict(cmd, result, *asJSON, passed)
		case !passed:
			return cli.ErrVerdict
		}
		return nil
	}
	return cmd
}

func (c *traceCall) run(cmd *cobra.Command, path string) (*trace.Report, error) {
	if c.decoded != "" && c.network == "" {
		return nil, cli.Invalidf("--decoded needs --network, which names each identifier's codec")
	}
	if c.state != "" && c.network == "" {
		return nil, cli.Invalidf("--state needs --network, the file that the master has reloaded")
	}
	if err := spareState("--decoded", c.decoded, c.network, c.state); err != nil {
		return nil, err
	}
	if (c.page != "" || c.cycles) && c.network == "" {
		return nil, cli.Invalidf("--report and --cycles need --network, which tells what the frames are")
	}
	files, decoded, err := newFilesWithOutput(cmd, "--decoded", c.decoded, path, c.network)
	if err != nil {
		return nil, err
	}
	defer files.discard()
	page, err := files.create("--report", c.page)
	if err != nil {
		return nil, err
	}
	in, err := cli.Open(cmd, path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	var views captureViews
	if c.network != "" {
		plan, err := loadOnBus(cmd, c.network, c.state)
		if err != nil {
			return nil, err
		}
		c.Auditor, c.Bitrate = audit.New(plan), cmp.Or(c.Bitrate, plan.Network.Bitrate)
		c.DataBitrate = cmp.Or(c.DataBitrate, plan.Network.DataBitrate)
		views = c.watch(cmd, plan)
	}
	log := canlog.NewReader(views.follow(in), in.Name)
	log.Only(c.channel)
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	if decoded != nil {
		var origin time.Duration // A candump log has no times below zero.
		c.Auditor.OnMessage = func(rec *canlog.Record, message wire.Frame) {
			origin = min(origin, rec.Time)
			line := canlog.AppendWireLine(decoded.AvailableBuffer(), rec.Time-origin, interfaceName(rec.Channel), &message)
			if _, err := decoded.Write(line); err != nil {
				stop() // A live capture has no end. The buffer keeps the error for commit.
			}
		}
	}
	result, err := trace.Run(ctx, log, c.Options)
	if err := views.flush(); err != nil {
		return nil, err
	}
	if err != nil {
		return nil, cli.Invalid(err)
	}
	if err := views.end(page, in.Name, result); err != nil {
		return nil, err
	}
	return result, files.commit()
}

// interfaceName makes a channel's name one word of a candump log.
func interfaceName(channel string) string {
	return strings.Map(func(r rune) rune {
		if r <= ' ' || r == '#' {
			return '_'
		}
		return r
	}, cmp.Or(channel, "can0"))
}
