package main

import (
	"github.com/spf13/cobra"
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/offline/renumber"
)

func newIDsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ids [NET] [--dlc N [--extended]]",
		Short: "Find the identifiers that give frames the fewest stuff bits",
		Long: `With --dlc, ids counts the identifiers that give a data frame 0, 1, 2... stuff bits
from its start to the end of its DLC.

With a network file, it proposes the identifiers with the fewest header stuff bits in
total that keep the present arbitration order. Legacy messages, applications and the
protocol's own identifiers stay where they are. The file is not changed.`,
		Example: "  mserver ids --dlc 8\n  mserver ids --dlc 8 --extended\n  mserver ids net.yaml",
		Args:    cobra.MaximumNArgs(1),
	}
	dlc := cmd.Flags().Int("dlc", 0, "count identifiers for data frames of `N` bytes")
	extended := cmd.Flags().Bool("extended", false, "count 29-bit identifiers")
	asJSON := cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch counting := cmd.Flags().Changed("dlc"); {
		case counting && len(args) > 0, !counting && len(args) != 1:
			return cli.Invalidf("give either --dlc N or one network file")
		case counting && (*dlc < 0 || *dlc > can.MaxDataLength):
			return cli.Invalidf("--dlc must be from 0 to %d", can.MaxDataLength)
		case counting:
			return cli.Print(cmd, renumber.Count(*dlc, *extended), *asJSON)
		case *extended:
			return cli.Invalidf("--extended goes with --dlc; in a network each message keeps its format")
		}
		plan, err := cli.LoadPlan(cmd, args[0])
		if err != nil {
			return err
		}
		proposal, err := renumber.Propose(cmd.Context(), plan.Network)
		if err != nil {
			return err
		}
		return cli.Print(cmd, proposal, *asJSON)
	}
	return cmd
}
