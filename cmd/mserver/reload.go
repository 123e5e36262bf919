package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/live/control"
	"github.com/servercan/servercan/internal/live/daemon"
	"github.com/servercan/servercan/internal/live/status"
)

func newReloadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reload --control PATH",
		Short: "Make a running master read its network file again",
		Long: `Reload makes a master, started with --control PATH, take its changed network file while the
bus runs. SIGHUP does the same. Nodes whose servers are unchanged need not be touched. It prints
what has changed, with the bounds that now hold.

The exit status is 1, with the reason, if the master keeps the old file.`,
		Example: "  mserver reload --control master.sock",
		Args:    cobra.NoArgs,
	}
	path, asJSON := daemon.ControlFlag(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx, cancel := context.WithTimeout(cmd.Context(), 5*time.Minute)
		defer cancel()
		answer, err := control.Call[status.Reload](ctx, *path, control.ReloadRoute, struct{}{})
		if err != nil {
			return err
		}
		return cli.Print(cmd, answer, *asJSON)
	}
	return cmd
}
