package main

import (
	"errors"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/live/attach"
	"github.com/servercan/servercan/internal/live/daemon"
	"github.com/servercan/servercan/internal/live/daemon/agent"
	"github.com/servercan/servercan/internal/live/inprocess"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/master"
)

type runOptions struct {
	*agent.Agent
	watch bool
	file  string
}

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run NET [--bus BUS [--node NAME]]",
		Short: "Run the master on a bus, or the whole network in one process",
		Long: `Run schedules a bus as its master. It listens first: if another master leads, it follows
that one's schedule and takes over when it falls silent. It refuses a network that check
does not admit, and prints a summary when it stops. SIGHUP, like 'mserver reload', makes it
read its network file again.

With --node it is also that node, which needs master: true in the file. Both share one
interface, one control socket and one verdict. 'nnode run --help' explains --app and --tick.

With --watch it never sends. It gives the status, the verdict and the data for calibrate of
a bus whose master is elsewhere.

With no --bus it runs the master and every node, with the file's traffic, on a virtual bus
in this process, and shows a live table on a terminal.`,
		Example: `  mserver run net.yaml
  mserver run net.yaml --bus can0 --control master.sock
  mserver run net.yaml --bus can0 --standby
  mserver run arm.yaml --bus can0 --node pc --app vcan1
  mserver run net.yaml --bus can0 --watch`,
		Args: cobra.ExactArgs(1),
	}
	o := runOptions{Agent: agent.New(cmd)}
	cmd.Flags().BoolVar(&o.watch, "watch", false, "only measure a bus whose master is elsewhere, and never lead")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		o.file = args[0]
		if err := o.checkFlags(cmd); err != nil {
			return err
		}
		start := o.startMaster
		if cmd.Flags().Changed("node") {
			return o.Serve(o.file, true)
		} else if !cmd.Flags().Changed("bus") {
			start, o.Bus = o.startEmbedded, "an embedded virtual bus"
		}
		plan, err := cli.LoadPlan(cmd, args[0])
		if err != nil {
			return err
		}
		view, err := o.Run(cmd.Context(), plan, start)
		if view == nil {
			return err
		}
		return errors.Join(err, cli.Print(cmd, view, *o.JSON))
	}
	return cmd
}

func (o *runOptions) checkFlags(cmd *cobra.Command) error {
	given := cmd.Flags().Changed
	switch i := slices.IndexFunc(agent.Flags, given); {
	case i >= 0 && !given("node"):
		return cli.Invalidf("--%s is for a node; name it with --node", agent.Flags[i])
	case o.watch && (o.Standby || given("node")):
		return cli.Invalidf("--watch never sends, so it goes with neither --standby nor --node")
	case given("bus"):
	case o.Standby:
		return cli.Invalidf("--standby needs --bus: a standby shares a bus with another master")
	case o.watch:
		return cli.Invalidf("--watch needs --bus, the bus to watch")
	case given("node"):
		return cli.Invalidf("--node needs --bus; with neither, every node runs in this process")
	}
	return nil
}

func (o *runOptions) startMaster(run status.Run) (daemon.Service, error) {
	b, err := o.Opened(attach.Open(o.Bus, run.Plan.Network.Rates()))
	if err != nil {
		return daemon.Service{}, err
	}
	if !o.watch {
		b.AdviseMaster(o.Log, run.Plan.Network)
	}
	options := o.MasterOptions(o.file)
	options.Watch = o.watch
	m, err := master.Start(run.Plan, b.Bus, options)
	if err != nil {
		return daemon.Service{}, errors.Join(err, b.Close())
	}
	return o.Reloadable(daemon.Service{Status: func() status.View { return run.Master(m.Status()) }, Done: m.Done(), Close: m.Close}, o.file, m.Reload), nil
}

func (o *runOptions) startEmbedded(run status.Run) (daemon.Service, error) {
	o.Log.Info("no --bus was given, so the whole network runs on an embedded virtual bus")
	if n := run.Plan.Network; len(n.Applications) > 0 || len(n.Faults) > 0 {
		o.Log.Warn("the file's applications and faults are left out here; 'mserver sim' runs them")
	}
	n, err := inprocess.Start(run.Plan, master.Options{Margin: o.Margin, Logger: o.Log})
	if err != nil {
		return daemon.Service{}, err
	}
	view := func() status.View { return run.Network(n.Status()) }
	hide := func() {}
	if !*o.JSON {
		hide = daemon.Show(os.Stdout, func(width int) string { return run.Network(n.Status()).Within(width) + "\nCtrl-C stops." })
	}
	return daemon.Service{Status: view, Done: n.Done(), Close: func() error {
		hide()
		return n.Close()
	}}, nil
}
