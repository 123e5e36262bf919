package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/summary"
	"github.com/servercan/servercan/internal/units"
	"github.com/servercan/servercan/sim"
)

func init() { commands = append(commands, newSimCommand) }

func newSimCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "sim NET",
		Short: "Simulate a network, bit-exactly and repeatably",
		Long: `Sim runs the master's and the nodes' real state machines on a simulated bus, with the
traffic and the faults of the network file, and prints each server's response times.
It also runs a network that check refuses, so that overload can be studied.

The exit status is 1 if a message broke its bound in a run without faults.`,
		Example: "  mserver sim configs/demo.yaml\n  mserver sim configs/demo.yaml --native",
		Args:    cobra.ExactArgs(1),
	}
	options := sim.Options{Duration: 20 * time.Second}
	cmd.Flags().Var((*units.DurationFlag)(&options.Duration), "duration", "simulated time")
	cmd.Flags().Uint64Var(&options.Seed, "seed", 1, "seed of all random choices")
	cmd.Flags().BoolVar(&options.Native, "native", false, "run the same traffic as plain frames with no master")
	asJSON := cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if options.Duration == 0 {
			return cli.Invalidf("--duration must be longer than 0")
		}
		plan, err := cli.LoadPlan(cmd, args[0])
		if err != nil {
			return err
		}
		for _, refusal := range plan.Refusals() {
			cli.Warnf(cmd, "not admitted: %s", refusal)
		}
		result, err := sim.Run(cmd.Context(), plan, options)
		if err != nil {
			return err
		}
		if err := cli.Print(cmd, summary.NewSim(plan, options, result), *asJSON); err != nil {
			return err
		}
		if result.OverBound() > 0 && len(plan.Network.Faults) == 0 {
			return cli.ErrVerdict
		}
		return nil
	}
	return cmd
}
