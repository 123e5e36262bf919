// Command nnode is the agent that connects an ECU's applications to a servercan network.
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
		Use:     "nnode",
		Short:   "Connect applications to a servercan network",
		Version: status.Version(),
	}
	for _, command := range commands {
		root.AddCommand(command())
	}
	os.Exit(cli.Main(root))
}
