package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/live/daemon/agent"
)

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run NET --node NAME --bus BUS",
		Short: "Run one node of a network",
		Long: `Run queues the messages of a node's applications, sends each when the master grants it, and
hands the applications the decoded messages of the other nodes. It prints a summary when it
stops. Masters and nodes may start in any order. SIGHUP makes it read its network file again.
A node with master: true also runs its master, exactly as with 'mserver run --node'.

Applications reach the node through --app:

  IFACE            a local interface such as vcan1, on which they write and read plain frames
  -                standard input and output, as ID#HEX, ID##1HEX or candump lines. A full queue
                   makes the writer wait, and the summary goes to standard error
  socketcand:PORT  TCP on loopback, in socketcand's raw mode, as python-can speaks it.
                   For CAN FD, give python-can or SavvyCAN the channel "unmarked".
                   socketcand:HOST:PORT opens it to others, with no authentication

With --tick, the applications also get a frame of your choice at the start of each cycle, after
the sync messages of the cycle before. 080# is CANopen's SYNC. It never goes on the bus.`,
		Example: `  nnode run net.yaml --node motor --bus can0 --app vcan1
  echo 100#0102 | nnode run net.yaml --node controller --bus unix:can.sock --app - --until-eof
  nnode run net.yaml --node motor --bus unix:can.sock --app socketcand:29536
  nnode run net.yaml --node motor --bus can0 --app vcan1 --tick 080#
  nnode run net.yaml --node motor --bus vcan0 --generate --control motor.sock`,
		Args: cobra.ExactArgs(1),
	}
	o := agent.New(cmd)
	cmd.Flag("node").Usage += " (required)"
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("node"), cmd.MarkFlagRequired("bus")))
	cmd.RunE = func(_ *cobra.Command, args []string) error { return o.Serve(args[0], false) }
	return cmd
}
