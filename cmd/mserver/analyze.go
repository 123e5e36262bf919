package main

import (
	"github.com/spf13/cobra"
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/offline/baseline"
)

func newAnalyzeCommand() *cobra.Command {
	const leastProbability = 1e-100
	cmd := &cobra.Command{
		Use:   "analyze NET",
		Short: "Compare the worst-case delays with and without a master",
		Long: `Analyze answers whether you need a master. It prints each message's worst-case time from
queueing to the end of its frame, in three ways:

  native     plain CAN, if every sender keeps to its rate and has a mailbox for each identifier
  policed    plain CAN on the file's hosts and controllers, with each node limiting its own rates
  servercan  the bound that check prints

It also takes a network that check refuses.

With --probability it adds the time that is exceeded with at most that probability,
given how many stuff bits frames have: with random bits, or as measured in a log.

The exit status is 1 if a message has no native bound, or one that exceeds its deadline.`,
		Example: `  mserver analyze net.yaml
  mserver analyze net.yaml --probability 1e-12
  mserver analyze net.yaml --probability 1e-9 --log drive.log`,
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
		return cli.PrintVerdict(cmd, result, *asJSON, result.Schedulable)
	}
	return cmd
}
