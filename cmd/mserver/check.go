package main

import (
	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/offline/summary"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check NET",
		Short: "Check a network file and print each server's worst-case delay",
		Long: `Check reads a network file and prints each server's share and bound, the values that
it derived, and a verdict. A bound is the longest time from a message's arrival in its
node's queue to the end of its last frame. It holds while the server's messages come no
faster than the column "covers" says. Give - to read standard input.

The exit status is 0 if the network is admitted, 1 if it is overloaded or misses a
deadline, and 2 if the file has mistakes.`,
		Example: "  mserver check net.yaml",
		Args:    cobra.ExactArgs(1),
	}
	asJSON := cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		plan, err := cli.LoadPlan(cmd, args[0])
		if err != nil {
			return err
		}
		check := summary.NewCheck(plan)
		return cli.PrintVerdict(cmd, check, *asJSON, check.Admitted)
	}
	return cmd
}
