package main

import (
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/live/attach"
	"github.com/servercan/servercan/internal/live/daemon"
	"github.com/servercan/servercan/internal/live/gateway"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

const (
	// standardStreams is the --app that means standard input and output.
	standardStreams = "-"

	// socketcand, a colon and a port are the --app that serves that protocol.
	socketcand, socketcandPort = "socketcand", 29536
)

type runOptions struct {
	*daemon.Daemon
	cmd             *cobra.Command
	file            string
	name, app, jobs string
	tick            string
	untilEOF        bool
	node            node.Options
}

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run NET --node NAME --bus BUS",
		Short: "Run one node of a network",
		Long: `Run queues the messages of a node's applications, sends each when the master grants it, and
hands the applications the decoded messages of the other nodes. It prints a summary when it
stops. Masters and nodes may start in any order. SIGHUP makes it read its network file again.

Applications reach the node through --app:

  IFACE            a local interface such as vcan1, on which they write and read plain frames
  -                standard input and output, as ID#HEX, ID##1HEX or candump lines. A full queue
                   makes the writer wait, and the summary goes to standard error
  socketcand:PORT  TCP on loopback, in socketcand's raw mode, as python-can speaks it.
                   For CAN FD, give python-can or SavvyCAN the channel "unmarked".
                   socketcand:HOST:PORT opens it to others, with no authentication

With --tick, the applications also get a frame of your choice at the start of each cycle, after
the sync messages of the cycle before. 080# is CANopen's SYNC. It never goes on the bus.`,
		Example: `  nnode run net.yaml --node motor --bus can0 --app vcan1
  echo 100#0102 | nnode run net.yaml --node controller --bus unix:can.sock --app - --until-eof
  nnode run net.yaml --node motor --bus unix:can.sock --app socketcand:29536
  nnode run net.yaml --node motor --bus can0 --app vcan1 --tick 080#
  nnode run net.yaml --node motor --bus vcan0 --generate --control motor.sock`,
		Args: cobra.ExactArgs(1),
	}
	o := runOptions{Daemon: daemon.New(cmd), cmd: cmd}
	flags := cmd.Flags()
	flags.StringVar(&o.name, "node", "", "the node's `NAME` in the network file (required)")
	flags.StringVar(&o.app, "app", "", "where applications reach the node: an interface `IFACE`, socketcand:PORT, or - for standard input and output")
	flags.StringVar(&o.tick, "tick", "", "give the applications this `FRAME`, as ID#HEX, at each tick")
	flags.BoolVar(&o.untilEOF, "until-eof", false, "with --app -, stop once standard input has ended and was sent")
	flags.BoolVar(&o.node.Generate, "generate", false, "send the traffic that the network file describes")
	flags.StringVar(&o.jobs, "jobs", "", "job `FILE`: the programs that the master may have this node run")
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("node"), cmd.MarkFlagRequired("bus")))
	cmd.RunE = func(_ *cobra.Command, args []string) error { return o.run(args[0]) }
	return cmd
}

func (o *runOptions) run(file string) error {
	switch {
	case o.app != "" && o.app == o.Bus:
		return cli.Invalidf("--app and --bus are both %s; the applications need an interface of their own, such as vcan1", o.Bus)
	case file == standardStreams && o.app == standardStreams:
		return cli.Invalidf("standard input cannot carry both the network file and messages; give the file by name")
	case o.untilEOF && o.app != standardStreams:
		return cli.Invalidf("--until-eof needs --app -")
	case o.tick != "" && o.app == "":
		return cli.Invalidf("--tick needs --app, where the applications get that frame")
	}
	o.file = file
	plan, err := cli.LoadPlan(o.cmd, file)
	if err != nil {
		return err
	}
	_, err = plan.Network.FindNode(o.name)
	if err == nil && o.jobs != "" {
		o.node.Jobs, err = network.LoadJobs(o.jobs)
	}
	if err == nil && o.tick != "" {
		o.node.TickFrame, err = tickFrame(plan, o.tick)
	}
	if err != nil {
		return cli.Invalid(err)
	}
	view, err := o.Run(o.cmd.Context(), plan, o.start)
	if view == nil {
		return err
	}
	if o.app == standardStreams {
		o.cmd.SetOut(o.cmd.ErrOrStderr())
	}
	return errors.Join(err, cli.Print(o.cmd, view, *o.JSON))
}

func tickFrame(plan *admission.Plan, text string) (*wire.Frame, error) {
	f, err := canlog.ParseMessage(text, false)
	if err != nil {
		return nil, fmt.Errorf("--tick %s: %w; give a frame like 080#", text, err)
	}
	if err := node.CheckTickFrame(plan, f); err != nil {
		return nil, fmt.Errorf("--tick %s: %w", text, err)
	}
	return &f, nil
}

func (o *runOptions) start(run status.Run) (_ daemon.Service, err error) {
	var app, b attach.Attachment
	var clients net.Listener
	defer func() {
		if err != nil && clients != nil {
			clients.Close()
		}
		for _, a := range []attach.Attachment{app, b} {
			if err != nil && a.Bus != nil {
				a.Close()
			}
		}
	}()
	switch kind, address, _ := strings.Cut(o.app, ":"); {
	case o.app == "":
		o.node.Inbox = -1
	case kind == socketcand:
		clients, err = daemon.Listen("--app socketcand:", address, socketcandPort)
	case o.app != standardStreams:
		app, err = o.Opened(attach.OpenApp(o.app, run.Plan.Digest(), run.Plan.Network.DataBitrate > 0))
	}
	if err != nil {
		return daemon.Service{}, err
	}
	b, err = o.Opened(attach.Open(o.Bus, run.Plan.Network.Rates()))
	if err != nil {
		return daemon.Service{}, err
	}
	b.AdviseNode(o.Log, run.Plan.Network, o.name)
	o.node.Margin, o.node.Logger = o.Margin, o.Log
	n, err := node.Start(run.Plan, o.name, b.Bus, o.node)
	if err != nil {
		return daemon.Service{}, err
	}
	service := daemon.Service{
		Status: func() status.View { return run.Node(n.Status(), nil) }, Done: n.Done(), Close: n.Close,
		Routes: leaseRoutes{n}.add,
		Hangup: func() { _ = o.Reload(o.file, n.Reload) }, // It logs a refusal.
	}
	var g *gateway.Gateway
	switch {
	case o.app == "":
		return service, nil
	case clients != nil:
		o.Log.Info("serving socketcand", zap.Stringer("address", clients.Addr()))
		if address, ok := clients.Addr().(*net.TCPAddr); ok && !address.IP.IsLoopback() {
			o.Log.Warn("socketcand has no authentication: whoever can reach that address can send as this node")
		}
		g = gateway.Socketcand(n, clients, o.Log)
	case o.app == standardStreams:
		g = gateway.Lines(n, o.cmd.InOrStdin(), o.cmd.OutOrStdout(), o.untilEOF, o.Log)
	default:
		g = gateway.Interface(n, app.Bus, o.Log)
	}
	service.Status, service.Done, service.Close = func() status.View { return run.Node(n.Status(), g.Lost()) }, g.Done(), g.Close
	return service, nil
}
