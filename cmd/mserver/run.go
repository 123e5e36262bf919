package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/live/attach"
	"github.com/servercan/servercan/internal/live/daemon"
	"github.com/servercan/servercan/internal/live/inprocess"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/master"
)

type runOptions struct {
	*daemon.Daemon
	standby     bool
	file, state string
}

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run NET [--bus BUS]",
		Short: "Run the master on a bus, or the whole network in one process",
		Long: `Run schedules a bus as its master. It listens first: if another master leads, it follows
that one's schedule and takes over when it falls silent. It refuses a network that check
does not admit, and prints a summary when it stops. SIGHUP, like 'mserver reload', makes it
read its network file again.

With no --bus it runs the master and every node, with the file's traffic, on a virtual bus
in this process, and shows a live table on a terminal.`,
		Example: `  mserver run net.yaml
  mserver run net.yaml --bus can0 --control master.sock
  mserver run net.yaml --bus can0 --standby`,
		Args: cobra.ExactArgs(1),
	}
	o := runOptions{Daemon: daemon.New(cmd)}
	cmd.Flags().BoolVar(&o.standby, "standby", false, "be the second master: let one that starts at the same time lead")
	cmd.Flags().StringVar(&o.state, "state", "", "remember reloads in this `FILE`, so that a restart goes on from them (default: NET.state)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		o.file = args[0]
		start := o.startMaster
		if !cmd.Flags().Changed("bus") {
			start, o.Bus = o.startEmbedded, "an embedded virtual bus"
			if o.standby {
				return cli.Invalidf("--standby needs --bus: a standby shares a bus with another master")
			}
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

func (o *runOptions) master() master.Options {
	return master.Options{Standby: o.standby, Margin: o.Margin, Logger: o.Log}
}

func (o *runOptions) startMaster(run status.Run) (daemon.Service, error) {
	b, err := o.Opened(attach.Open(o.Bus, run.Plan.Network.Rates()))
	if err != nil {
		return daemon.Service{}, err
	}
	b.AdviseMaster(o.Log, run.Plan.Network)
	options := o.master()
	options.StateFile = o.stateFile(o.file)
	if o.file != cli.Standard {
		options.NetworkFile = o.file
	}
	m, err := master.Start(run.Plan, b.Bus, options)
	if err != nil {
		return daemon.Service{}, errors.Join(err, b.Close())
	}
	return o.reloadable(daemon.Service{Status: func() status.View { return run.Master(m.Status()) }, Done: m.Done(), Close: m.Close}, m), nil
}

func (o *runOptions) startEmbedded(run status.Run) (daemon.Service, error) {
	o.Log.Info("no --bus was given, so the whole network runs on an embedded virtual bus")
	if n := run.Plan.Network; len(n.Applications) > 0 || len(n.Faults) > 0 {
		o.Log.Warn("the file's applications and faults are left out here; 'mserver sim' runs them")
	}
	n, err := inprocess.Start(run.Plan, o.master())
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
