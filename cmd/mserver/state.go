package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/format/statefile"
)

// stateFlag adds --state to a command that needs a file's places on the running bus.
func stateFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().Var((*pathFlag)(path), "state", "the state `file` of a master that has reloaded the network (default: the network file's name and .state, if there is one)")
}

// spareState refuses an output that would replace a master's state: the file given, or the one
// beside the network file, which the master may have yet to write.
func spareState(flag, output, file, state string) error {
	for _, path := range []string{state, statefile.Beside(file)} {
		if path != "" && output != "" && output != cli.Standard && sameDestination(output, path) {
			return cli.Invalidf("%s %s is the master's state file; choose another name", flag, output)
		}
	}
	return nil
}

// loadOnBus is [cli.LoadPlan] for the bus whose master has saved the given state, or one beside the file.
func loadOnBus(cmd *cobra.Command, file, state string) (*admission.Plan, error) {
	plan, err := cli.LoadPlan(cmd, file)
	if err != nil || !plan.Valid() || state == "" && file == cli.Standard {
		return plan, err
	}
	path := cmp.Or(state, statefile.Beside(file))
	roster, err := statefile.Load(path)
	switch {
	case err != nil:
		return nil, cli.Invalid(err)
	case roster == nil && state != "":
		return nil, cli.Invalidf("there is no %s; a master writes it at its first reload", path)
	case roster == nil:
		return plan, nil
	}
	onBus, err := plan.Follow(roster)
	if err != nil {
		return nil, cli.Invalidf("%s: %w; reload its master first, or delete %[1]s if that bus is to start afresh", path, err)
	}
	cli.Warnf(cmd, "by %s, this is for the running bus with digest %s, and not for one that starts afresh", path, units.Digest(onBus.Digest()))
	return onBus, nil
}
