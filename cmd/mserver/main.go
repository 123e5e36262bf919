// Command mserver plans, simulates and runs the master of a servercan network.
package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/live/daemon"
	"github.com/servercan/servercan/internal/live/status"
)

func main() {
	root := &cobra.Command{
		Use:   "mserver",
		Short: "Plan, simulate and run a CAN bus with guaranteed shares and delays",
		Long: `Mserver plans, simulates and runs a CAN bus on which each stream has a guaranteed share and delay.

A network file, NET, lists the bus's servers. A server is a reserved share of the bus for some of
one node's messages, and its bound is their worst-case delay. The master grants the bus to the
servers in short cycles, and 'nnode' on each ECU sends when it is granted.`,
		Example: `  mserver init net.yaml
  mserver check net.yaml
  mserver sim net.yaml
  mserver run net.yaml`,
		Version: status.Version(),
	}
	addGroup(root, "Describe a bus:", newInitCommand(), newImportCommand(), newCheckCommand(), newTuneCommand(), newExportCommand())
	addGroup(root, "Try it offline:", newSimCommand(), newAnalyzeCommand())
	addGroup(root, "Run it:", newRunCommand(), newBusCommand(), daemon.StatusCommand(), newCalibrateCommand(), newReloadCommand())
	addGroup(root, "Look at frames:", newTraceCommand(), newCodecCommand(), newIDsCommand())
	os.Exit(cli.Main(root))
}

// addGroup adds subcommands that --help lists under one title.
func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
	}
	root.AddCommand(commands...)
}
