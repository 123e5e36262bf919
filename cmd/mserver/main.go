// Command mserver plans, simulates and runs the master of a servercan network.
package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/live/status"
)

// commands holds a constructor for each subcommand. The subcommand's file adds it.
var commands []func() *cobra.Command

func main() {
	root := &cobra.Command{
		Use:     "mserver",
		Short:   "Plan, simulate and run a CAN bus with guaranteed shares and delays",
		Version: status.Version(),
	}
	for _, command := range commands {
		root.AddCommand(command())
	}
	os.Exit(cli.Main(root))
}
