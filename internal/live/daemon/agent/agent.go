// Package agent runs one node as a command, with its applications and the master that it may carry.
// It is all of nnode run, and mserver run with --node.
package agent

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

// Agent is a command's node.
type Agent struct {
	*daemon.Daemon

	// Name is that of the node, or empty if --node was not given.
	Name string

	cmd             *cobra.Command
	file            string
	app, jobs, tick string
	untilEOF        bool
	node            node.Options
}

// Flags are the names of the flags that need --node.
var Flags = []string{"app", "tick", "until-eof", "generate", "jobs"}

// New adds the flags of a daemon and of a node to a command.
func New(cmd *cobra.Command) *Agent {
	o := &Agent{Daemon: daemon.New(cmd), cmd: cmd}
	flags := cmd.Flags()
	flags.StringVar(&o.Name, "node", "", "run the node of this `NAME` in the network file")
	flags.StringVar(&o.app, "app", "", "where applications reach the node: an interface `IFACE`, socketcand:PORT, or - for standard input and output")
	flags.StringVar(&o.tick, "tick", "", "give the applications this `FRAME`, as ID#HEX, at each tick")
	flags.BoolVar(&o.untilEOF, "until-eof", false, "with --app -, stop once standard input has ended and was sent")
	flags.BoolVar(&o.node.Generate, "generate", false, "send the traffic that the network file describes")
	flags.StringVar(&o.jobs, "jobs", "", "job `FILE`: the programs that the master may have this node run")
	return o
}

// Serve runs the node until it is stopped, and prints its summary. With needsMaster, it refuses a node that carries none.
func (o *Agent) Serve(file string, needsMaster bool) error {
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
	index, err := plan.Network.FindNode(o.Name)
	if err == nil && !plan.Network.Nodes[index].Master && (needsMaster || o.Standby || o.State != "") {
		err = fmt.Errorf("node %s carries no master; give it master: true in %s, or start it with 'nnode run' and neither --standby nor --state", o.Name, file)
	}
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

func (o *Agent) start(run status.Run) (_ daemon.Service, err error) {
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
	b.AdviseNode(o.Log, run.Plan.Network, o.Name)
	m := o.MasterOptions(o.file)
	o.node.Margin, o.node.Logger, o.node.Standby, o.node.StateFile, o.node.NetworkFile = m.Margin, m.Logger, m.Standby, m.StateFile, m.NetworkFile
	n, err := node.Start(run.Plan, o.Name, b.Bus, o.node)
	if err != nil {
		return daemon.Service{}, err
	}
	service := daemon.Service{
		Status: func() status.View { return view(run, n, nil) }, Done: n.Done(), Close: n.Close,
		Routes: leaseRoutes{n}.add,
		Hangup: func() { _ = o.Reload(o.file, n.Reload) }, // It logs a refusal.
	}
	if n.Master() != nil {
		service = o.Reloadable(service, o.file, n.ReloadWithMaster)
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
	service.Status, service.Done, service.Close = func() status.View { return view(run, n, g.Lost()) }, g.Done(), g.Close
	return service, nil
}

func view(run status.Run, n *node.Node, lost map[string]uint64) status.View {
	if m := n.Master(); m != nil {
		return run.Carrier(m.Status(), n.Status(), lost)
	}
	return run.Node(n.Status(), lost)
}
