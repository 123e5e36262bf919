// Command mserver plans, simulates and runs the master of a servercan network.
package main

import (
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/live/status"
)

// commands holds a constructor for each subcommand. The subcommand's file adds it.
var commands []func() *cobra.Command

// groups sorts the subcommands in --help.
var groups = []struct {
	title string
	names []string
}{
	{"Describe a bus:", []string{"init", "import", "check", "tune", "export"}},
	{"Try it offline:", []string{"sim", "analyze"}},
	{"Run it:", []string{"run", "bus", "status", "calibrate", "reload"}},
	{"Look at frames:", []string{"trace", "codec", "ids"}},
}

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
	for _, command := range commands {
		root.AddCommand(command())
	}
	for _, group := range groups {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range root.Commands() {
			if slices.Contains(group.names, cmd.Name()) {
				cmd.GroupID = group.title
			}
		}
	}
	os.Exit(cli.Main(root))
}
