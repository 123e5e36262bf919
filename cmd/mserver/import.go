package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/textfile"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/offline/importer"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// importCall holds the flags of import.
type importCall struct {
	profile string
	importer.Options
	codec, periodsFrom, deadline string
	skipIDs, legacyIDs           []string
	force                        bool
}

func newImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import DBC-or-LOG -o NET",
		Short: "Make a network file from a DBC file or a log",
		Long: `Import writes a commented network file with one server for each message. From a DBC file it
takes transmitters, sizes, cycle times and the bit rate. From a log, in any format that trace
reads, it measures periods, jitter and bursts, and proposes replies where one identifier
answers another. Give - to read standard input.

Every message is imported, or listed as skipped with the reason. An overloaded network is
written too, with a warning. The exit status is 1 if no message could become a server.`,
		Example: `  mserver import car.dbc -o car.yaml --bitrate 500k --codec plain
  mserver import car.dbc -o car.yaml --periods-from drive.log --legacy-node ABS,EPS
  mserver import drive.log -o car.yaml --bitrate 250k`,
		Args: cobra.ExactArgs(1),
	}
	var call importCall
	flags := cmd.Flags()
	flags.VarP((*pathFlag)(&call.Output), "output", "o", "the network `file` to write; - is standard output")
	flags.BoolVar(&call.force, "force", false, "overwrite that file if it exists")
	flags.Var((*units.BitrateFlag)(&call.Bitrate), "bitrate", "bit rate of the bus (default: the DBC file's, or else 500k)")
	flags.Var((*units.DataBitrateFlag)(&call.DataBitrate), "data-bitrate", "data bit rate of a CAN FD bus; with it, FD messages are imported as such")
	flags.StringVar(&call.codec, "codec", codec.ZS.Name(), "the payload `code` of the servers: "+strings.Join(codec.Names(), ", "))
	flags.Var((*units.DurationFlag)(&call.DefaultPeriod), "default-period", "period of messages that would have none")
	flags.Var((*pathFlag)(&call.periodsFrom), "periods-from", "measure the periods that a DBC file lacks in this `log`")
	flags.StringVar(&call.deadline, "deadline", "", "with the `word` period, each message's deadline is its period")
	flags.StringVar((*string)(&call.Controller), "controller", "", "the `kind` of every node's controller: fifo (the default) sends its oldest frame first, priority its best")
	flags.BoolVar(&call.BySource, "by-source", false, "one node and server for each source address of a J1939 or NMEA 2000 log")
	flags.BoolVar(&call.NoReplies, "no-replies", false, "do not take any frames of a log for replies to others")
	flags.StringVar(&call.Channel, "channel", "", "read only this `bus` of a log that has several")
	flags.StringSliceVar(&call.SkipNodes, "skip-node", nil, "leave out the messages of these `nodes`")
	flags.StringSliceVar(&call.LegacyNodes, "legacy-node", nil, "these `nodes` stay as they are and send without grants")
	flags.StringSliceVar(&call.skipIDs, "skip-id", nil, "leave out these `identifiers`, in hex")
	flags.StringSliceVar(&call.legacyIDs, "legacy-id", nil, "these `identifiers`, in hex, are sent without grants")
	flags.StringVar(&call.profile, "profile", "", "the `profile` of all hosts: usb, spi, rt-linux, mcu or none (default: mcu for the nodes, and rt-linux for the master)")
	asJSON := cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := call.check(cmd); err != nil {
			return cli.Invalid(err)
		}
		files, out, err := newFilesWithOutput(cmd, "-o", call.Output, args[0], call.periodsFrom)
		if err != nil {
			return err
		}
		defer files.discard()
		// Unlike other outputs a network file is edited by hand, so one that exists is not replaced unasked.
		if out.Replaces() && !call.force {
			return cli.Invalidf("%s exists; give --force to overwrite it", call.Output)
		}
		result, err := call.read(cmd, args[0])
		if cmd.Context().Err() != nil {
			return errors.New("interrupted; nothing was written")
		} else if err != nil {
			return cli.Invalid(err)
		}
		cli.Warn(cmd, result.Warnings)
		if result.File != nil {
			_, _ = out.Write(result.File) // The buffer keeps an error for commit.
			if err := files.commit(); err != nil {
				return err
			}
		}
		if err := cli.Print(cmd, result, *asJSON); err != nil || result.File != nil {
			return err
		}
		const failure = "no message could become a server, so nothing was written"
		if result.TrialPeriod == 0 {
			return errors.New(failure)
		}
		return fmt.Errorf("%s; %s. For a first look, with every period marked as assumed, run:\n  %s --default-period %s",
			failure, result.Remedy(), commandLine(cmd, args[0]), units.Duration(result.TrialPeriod))
	}
	return cmd
}

// commandLine returns the call as the user can paste it.
func commandLine(cmd *cobra.Command, input string) string {
	if input != cli.Standard && strings.HasPrefix(input, "-") {
		input = "./" + input
	}
	line := cmd.CommandPath() + " " + textfile.ShellWord(input)
	cmd.Flags().Visit(func(f *pflag.Flag) {
		value := f.Value.String()
		if list, ok := f.Value.(pflag.SliceValue); ok {
			value = strings.Join(list.GetSlice(), ",")
		}
		switch f.NoOptDefVal {
		case "":
			line += " --" + f.Name + " " + textfile.ShellWord(value)
		case value:
			line += " --" + f.Name
		}
	})
	return line
}

// check completes the options, and refuses a wrong call before any input is read.
func (c *importCall) check(cmd *cobra.Command) (err error) {
	switch {
	case c.Output == "":
		return errors.New("name the network file to write, such as -o network.yaml")
	case cmd.Flags().Changed("deadline") && c.deadline != "period":
		return fmt.Errorf("--deadline takes the word period, not %q; give other deadlines in the file", c.deadline)
	case cmd.Flags().Changed("controller") && c.Controller != network.FIFO && c.Controller != network.Priority:
		return fmt.Errorf("--controller takes fifo or priority, not %q", c.Controller)
	case cmd.Flags().Changed("default-period") && (c.DefaultPeriod < network.MinPeriod || c.DefaultPeriod > network.MaxPeriod):
		return fmt.Errorf("--default-period must be from %s to %s", units.Duration(network.MinPeriod), units.Duration(network.MaxPeriod))
	}
	c.Profiles, err = importer.Profiles(c.profile)
	if err != nil {
		return err
	}
	c.DeadlineIsPeriod = c.deadline != ""
	c.Codec, err = codec.Parse(c.codec)
	if err != nil {
		return err
	}
	c.SkipIDs, err = parseHexIDs(c.skipIDs)
	if err != nil {
		return err
	}
	c.LegacyIDs, err = parseHexIDs(c.legacyIDs)
	return err
}

func (c *importCall) read(cmd *cobra.Command, path string) (*importer.Result, error) {
	in, err := cli.Open(cmd, path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if c.periodsFrom != "" {
		log, err := cli.Open(cmd, c.periodsFrom)
		if err != nil {
			return nil, err
		}
		defer log.Close()
		c.Periods = &importer.Input{Name: log.Name, Reader: log}
	}
	options := c.Options
	if options.Output == cli.Standard {
		options.Output = "standard output"
	}
	return importer.Import(cmd.Context(), importer.Input{Name: in.Name, Reader: in}, options)
}

// parseHexIDs reads identifiers as logs write them: one of 8 digits has 29 bits.
func parseHexIDs(texts []string) ([]wire.ID, error) {
	ids := make([]wire.ID, len(texts))
	for i, text := range texts {
		digits := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "0x")
		value, err := strconv.ParseUint(digits, 16, 29)
		if err != nil {
			return nil, fmt.Errorf("%q is not an identifier; write it in hex, like 0x120 or 0x18FEF100", text)
		}
		ids[i] = wire.Standard(uint32(value))
		if len(digits) == 8 || value > can.MaxID {
			ids[i] = wire.Extended(uint32(value))
		}
	}
	return ids, nil
}
