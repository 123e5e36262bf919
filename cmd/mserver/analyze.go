package main

import (
	"github.com/spf13/cobra"
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/offline/baseline"
)

func init() { commands = append(commands, newAnalyzeCommand) }

func newAnalyzeCommand() *cobra.Command {
	const leastProbability = 1e-100
	cmd := &cobra.Command{
		Use:   "analyze NET",
		Short: "Bound each message's delay on native CAN, beside servercan's bound",
		Long: `Analyze answers whether plain CAN is enough. It prints each message's worst-case time
from queueing to the end of its frame under plain arbitration, if every sender keeps to
its reservation and has a mailbox for each identifier. Beside it stand the bound of policed
CAN, where each node limits its own rates, on the file's hosts and controllers, and servercan's.
It also takes a network that check refuses.

With --probability it adds the time that is exceeded with at most that probability,
given how many stuff bits frames have: in the 50/50 model, or as measured in a log.

The exit status is 1 if a message has no native bound, or one that exceeds its deadline.`,
		Example: `  mserver analyze configs/sae.yaml
  mserver analyze configs/sae.yaml --probability 1e-12
  mserver analyze car.yaml --probability 1e-9 --log drive.log`,
		Args: cobra.ExactArgs(1),
	}
	probability := cmd.Flags().Float64("probability", 0, "add the bound that is exceeded with probability `P` at most, such as 1e-12")
	var logPath string
	cmd.Flags().Var((*pathFlag)(&logPath), "log", "take stuff bits from this `log` of native traffic (- for standard input)")
	asJSON := cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if p := *probability; cmd.Flags().Changed("probability") && !(p >= leastProbability && p < 1) {
			return cli.Invalidf("--probability must be at least %g and below 1, such as 1e-12", leastProbability)
		}
		if logPath != "" && *probability == 0 {
			return cli.Invalidf("--log only serves the probable bound; add --probability, such as 1e-12")
		}
		if _, err := newFiles(cmd, args[0], logPath); err != nil {
			return err
		}
		plan, err := cli.LoadPlan(cmd, args[0])
		if err != nil {
			return err
		}
		var measured baseline.Measured
		if logPath != "" {
			measured = baseline.NewMeasured(plan.Network)
			add := func(f can.Frame) error {
				measured.Add(f)
				return nil
			}
			if _, err := eachFrame(cmd, logPath, add); err != nil {
				return err
			}
		}
		result, err := baseline.Analyze(cmd.Context(), plan, *probability, measured)
		if err != nil {
			return err
		}
		if err := cli.Print(cmd, result, *asJSON); err != nil || result.Schedulable {
			return err
		}
		return cli.ErrVerdict
	}
	return cmd
}
