package main

import (
	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/format/cheader"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/network"
)

func newExportCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "export", Short: "Write the tables of a node or a master for a microcontroller"}
	cmd.AddCommand(newExportCCommand())
	return cmd
}

func newExportCCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "c NET [--node NAME] [--master] [--boards NAMES]",
		Short: "Write a header for the C node or the C master",
		Long: `Export c writes the header that makes servercan's C library one node of a network: its
identifiers, its queues and a function that starts it. The library comes with the source,
and its header servercan.h says how to use it.

With --boards, identical boards share one header and choose their node at start. A % in
--receive then stands for the same text as in the board's name.

With --master the header starts the C master, which servercan_master.h describes, and the
command says what clock that needs. With --node too, it starts both on one controller.
The C master has no leases and no reload, so the file must say reservations: 0.

The exit status is 1 if the network is not admitted, and 2 if the file has mistakes or
asks for what the C node cannot do, such as a codec other than zs and plain.`,
		Example: "  mserver export c net.yaml --node motor -o motor.h",
		Args:    cobra.ExactArgs(1),
	}
	options := cheader.Options{Margin: drive.DefaultMargin}
	flags := cmd.Flags()
	flags.StringVar(&options.Node, "node", "", "the node's `name` in the network file")
	flags.StringVar(&options.Prefix, "prefix", "", "start of the header's C `names` (default: from the node's name)")
	flags.StringSliceVar(&options.Receive, "receive", nil, "receive only the servers and legacy messages with these `names` (default: all)")
	flags.Var((*units.DurationFlag)(&options.Margin), "margin", "the --margin of the masters")
	flags.BoolVar(&options.KeepsOrder, "keeps-order", false, "the node's priority controller sends frames of one identifier in the order given")
	options.Warn = func(p network.Problem) { cli.Warnf(cmd, "%s", p) }
	var state string
	stateFlag(cmd, &state)
	output := cli.Standard
	flags.VarP((*pathFlag)(&output), "output", "o", "the header `file` to write; - is standard output")
	master := flags.Bool("master", false, "write the tables of a master; with --node, of both")
	boards := flags.StringSlice("boards", nil, "write one header for the nodes with these `names`, in which % stands for any text")
	cmd.MarkFlagsOneRequired("node", "master", "boards")
	cmd.MarkFlagsMutuallyExclusive("boards", "node")
	cmd.MarkFlagsMutuallyExclusive("boards", "master")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := spareState("-o", output, args[0], state); err != nil {
			return err
		}
		files, out, err := newFilesWithOutput(cmd, "-o", output, args[0])
		if err != nil {
			return err
		}
		defer files.discard()
		plan, err := loadOnBus(cmd, args[0], state)
		if err != nil {
			return err
		}
		generate := cheader.Generate
		if *master {
			generate = cheader.GenerateMaster
		}
		if flags.Changed("boards") {
			generate, options.Boards = cheader.GenerateBoards, *boards
		}
		header, err := generate(plan, options)
		if err != nil {
			return cli.Invalid(err)
		}
		if err := plan.Err(); err != nil {
			return err
		}
		if _, err := out.Write(header); err != nil {
			return err
		}
		if *master {
			cmd.PrintErrln(cheader.MasterClock(plan))
		}
		return files.commit()
	}
	return cmd
}
