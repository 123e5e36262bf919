// Command nnode is the agent that connects an ECU's applications to a servercan network.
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
		Use:   "nnode",
		Short: "Connect applications to a servercan network",
		Long: `Nnode connects the applications of one ECU to a servercan network. 'nnode run' queues their
messages, and sends each when the master grants it. The other commands talk to a running node.

It reads the same network file, NET, as the master. 'mserver init net.yaml' writes one to start from.`,
		Version: status.Version(),
	}
	root.AddCommand(newRunCommand(), daemon.StatusCommand(), newReserveCommand(), newReleaseCommand(), newLaunchCommand(), newStopCommand())
	os.Exit(cli.Main(root))
}
