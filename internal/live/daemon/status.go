package daemon

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/live/control"
	"github.com/servercan/servercan/internal/live/status"
)

// ControlFlag adds the --control flag of a command that talks to a running program.
func ControlFlag(cmd *cobra.Command) *string {
	path := cmd.Flags().String("control", "", "`PATH` of the running program's control socket (required)")
	cobra.CheckErr(cmd.MarkFlagRequired("control"))
	return path
}

// StatusCommand returns the status command, which is the same in both programs.
func StatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status --control PATH",
		Short: "Show the state and counts of a running master or node",
		Long: `Status asks a running mserver or nnode, started with --control PATH, for its state and counts.

The exit status is 1 if the program does not answer. Whether it is healthy is in the output.`,
		Example: "  mserver status --control master.sock\n  nnode status --control motor.sock --json",
		Args:    cobra.NoArgs,
	}
	path, asJSON := ControlFlag(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx, cancel := context.WithTimeout(cmd.Context(), 10*time.Second)
		defer cancel()
		data, err := control.Status(ctx, *path)
		if err != nil {
			return err
		}
		view, err := status.Decode(data)
		if err != nil {
			return err
		}
		return cli.Print(cmd, view, *asJSON)
	}
	return cmd
}
