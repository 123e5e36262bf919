package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/atomicfile"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/offline/transcode"
)

const filterHelp = `

It reads ID#HEX or candump lines from FILE or standard input, and keeps their timestamps
and interfaces. An identifier of 8 digits has 29 bits. A CAN FD frame is ID##FHEX, where
the digit F is 1 for the bit rate switch and 0 without. A line that it cannot use is named
on standard error and left out; the rest goes on, and the exit status is 2.`

func newCodecCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "codec", Short: "Encode and decode frames, show their bits, and compare the payload codes"}
	cmd.AddCommand(
		withCode(transcode.Filter.Encode, &cobra.Command{
			Use:     "encode [FILE]",
			Short:   "Turn messages into the frames that go on the bus",
			Long:    "Encode writes the frames of each message. Under zs, 7 or 8 bytes take two classic frames,\nand 61 to 64 bytes two CAN FD frames." + filterHelp,
			Example: "  echo 123#0000FF | mserver codec encode\n  echo 123#0000FF | mserver codec encode --codec 8b9b\n  mserver codec encode drive.log",
		}),
		withCode(transcode.Filter.Decode, &cobra.Command{
			Use:   "decode [FILE]",
			Short: "Turn frames from the bus back into messages",
			Long: "Decode writes a line for each message, also for one that took two frames." + filterHelp +
				"\nA frame whose other half is missing is named too, with exit status 1.",
			Example: "  echo 123#0000FF | mserver codec encode | mserver codec decode\n  candump -L can0,120:7FF | mserver codec decode",
		}),
		withFilter(transcode.Filter.Bits, new(codec.Plain.Name()), &cobra.Command{
			Use:   "bits [FILE]",
			Short: "Show the levels that a frame puts on the bus",
			Long: "Bits writes each frame as 0 (dominant) and 1 (recessive), stuff bits included, from its\n" +
				"start of frame to its CRC delimiter." + filterHelp,
			Example: "  echo 123#0000FF | mserver codec bits\n  echo 123##10000FF | mserver codec encode | mserver codec bits",
		}),
		newCompareCommand(),
	)
	return cmd
}

type filterRun func(transcode.Filter) (transcode.Losses, error)

// withCode is withFilter for a command that has --codec.
func withCode(run filterRun, cmd *cobra.Command) *cobra.Command {
	usage := "the payload `code`: " + strings.Join(codec.Names(), ", ") + " or xor:0xMASK"
	return withFilter(run, cmd.Flags().String("codec", codec.ZS.Name(), usage), cmd)
}

func withFilter(run filterRun, codeName *string, cmd *cobra.Command) *cobra.Command {
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		code, err := codec.Parse(*codeName)
		if err != nil {
			return cli.Invalid(err)
		}
		path := append(args, cli.Standard)[0]
		files, err := newFiles(cmd, path)
		if err != nil {
			return err
		} else if files.isInput(atomicfile.Stdout) {
			return cli.Invalidf("standard output is also the input; write to another file")
		}
		in, err := cli.Open(cmd, path)
		if err != nil {
			return err
		}
		defer in.Close()
		out := &watchedWriter{Writer: cmd.OutOrStdout()}
		losses, err := run(transcode.Filter{
			Codec: code, In: in, Out: out,
			Report: func(line int, problem error) { cmd.PrintErrf("%s:%d: %v\n", in.Name, line, problem) },
		})
		switch {
		case out.err != nil:
			return fmt.Errorf("write result: %w", out.err)
		case err != nil:
			return cli.Invalidf("%s: %w", in.Name, err)
		case losses.Bad > 0:
			return cli.Invalidf("%s left out", units.Count(losses.Bad+losses.Lone, "line"))
		case losses.Lone > 0:
			return fmt.Errorf("%s left out", units.Count(losses.Lone, "line"))
		}
		return nil
	}
	return cmd
}

// watchedWriter tells a failed output from a bad input.
type watchedWriter struct {
	io.Writer
	err error
}

func (w *watchedWriter) Write(b []byte) (n int, err error) {
	n, w.err = w.Writer.Write(b)
	return n, w.err
}
