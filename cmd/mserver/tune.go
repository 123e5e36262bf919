package main

import (
	"github.com/spf13/cobra"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/offline/tuner"
)

func newTuneCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tune NET -o OUT",
		Short: "Change a network file so that it meets more deadlines",
		Long: `Tune writes a copy of a network file that meets as many deadlines as it can find, with few
changes. It chooses the cycle's length, and for each server whether it waits for the master's
grants (polled) or sends at once (express). Identifiers, periods, comments, and sync and
background servers stay as they are. It prints what it changed, and why any deadline stays unmet.

The exit status is 1 if check would still refuse the network. OUT is written then too.`,
		Example: "  mserver tune net.yaml -o tuned.yaml",
		Args:    cobra.ExactArgs(1),
	}
	var output string
	cmd.Flags().VarP((*pathFlag)(&output), "output", "o", "the network `file` to write; - is standard output")
	asJSON := cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if output == "" {
			return cli.Invalidf("name the network file to write, such as -o tuned.yaml")
		}
		var result *tuner.Result
		err := rewrite(cmd, args[0], "", output, func(plan *admission.Plan, text []byte) (_ []byte, err error) {
			result, err = tuner.Tune(cmd.Context(), plan, text)
			if err != nil {
				return nil, cli.Invalid(err)
			}
			return result.File, nil
		})
		if err != nil {
			return err
		}
		return cli.PrintVerdict(cmd, result, *asJSON, result.Admitted)
	}
	return cmd
}
