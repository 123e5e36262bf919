package main

import (
	"context"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/live/control"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/internal/offline/calibrate"
)

type calibrateCall struct {
	control, from, output pathFlag
	capacity              string
	asJSON                *bool
}

func newCalibrateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "calibrate NET --control PATH -o OUT",
		Short: "Write the hosts' measured delays into a network file",
		Long: `Calibrate writes a copy of NET that describes each host, the computer under a master or a node,
as the leading master has measured it since it started, with some reserve:

  latency  its usual worst time to answer
  stall    a rare longer pause, and how often one comes
  gap      the pause between two of its frames

A node with master: true is one host with its master. The within of each reply is shortened
if the devices were surely quicker, and lengthened if they were slower.

Comments are kept. Let the bus run for ten minutes or more first, with the hosts under their
heaviest load.

It asks a running master, or reads what 'mserver run --json' or 'mserver status --json' printed.
The exit status is 1, with the best fit written to OUT, if the network is not admitted on
such hosts.`,
		Example: `  mserver calibrate net.yaml --control master.sock -o calibrated.yaml
  mserver run net.yaml --duration 10m --json >measured.json
  mserver calibrate net.yaml --from measured.json -o calibrated.yaml`,
		Args: cobra.ExactArgs(1),
	}
	call := calibrateCall{asJSON: cli.JSONFlag(cmd)}
	cmd.Flags().Var(&call.control, "control", "`PATH` of the running master's control socket")
	cmd.Flags().Var(&call.from, "from", "read the master's JSON summary from this file instead; - is standard input")
	cmd.Flags().VarP(&call.output, "output", "o", "the network file to write; - is standard output")
	cmd.Flags().StringVar(&call.capacity, "capacity", "50%", "the `share` of the bus to keep usable, with a longer cycle if need be; unless it is given, it is weighed against the bounds")
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return call.run(cmd, args[0]) }
	return cmd
}

func (c *calibrateCall) run(cmd *cobra.Command, path string) error {
	capacity, err := units.ParseShare(c.capacity)
	switch {
	case err != nil:
		return cli.Invalidf("--capacity: %w", err)
	case (c.control == "") == (c.from == ""):
		return cli.Invalidf("give either --control PATH of a running master, or --from with the output of 'mserver run --json'")
	case c.output == "":
		return cli.Invalidf("name the network file to write, such as -o calibrated.yaml")
	}
	var result *calibrate.Result
	err = rewrite(cmd, path, string(c.from), string(c.output), func(plan *admission.Plan, text []byte) ([]byte, error) {
		measured, err := c.measurement(cmd)
		if err != nil {
			return nil, err
		}
		result, err = calibrate.Calibrate(cmd.Context(), plan, text, measured, calibrate.Goal{Capacity: capacity, Firm: cmd.Flags().Changed("capacity")})
		if err != nil {
			return nil, cli.Invalid(err)
		}
		return result.File, nil
	})
	if err != nil {
		return err
	}
	cli.Warn(cmd, result.Warnings)
	return cli.PrintVerdict(cmd, result, *c.asJSON, result.Admitted)
}

func (c *calibrateCall) measurement(cmd *cobra.Command) (m calibrate.Measurement, err error) {
	var data []byte
	source := string(c.control)
	if c.from != "" {
		source, data, err = readWhole(cmd, string(c.from))
	} else {
		ctx, cancel := context.WithTimeout(cmd.Context(), 10*time.Second)
		defer cancel()
		data, err = control.Status(ctx, source)
	}
	if err != nil {
		return m, err
	}
	m, err = status.Measurement(data)
	if err != nil {
		return m, cli.Invalidf("%s: %w", source, err)
	}
	return m, nil
}

// readWhole returns an input's name and contents.
func readWhole(cmd *cobra.Command, path string) (name string, data []byte, err error) {
	const most = 64 << 20
	in, err := cli.Open(cmd, path)
	if err != nil {
		return "", nil, cli.Invalid(err)
	}
	defer in.Close()
	data, err = io.ReadAll(io.LimitReader(in, most+1))
	if err != nil {
		return "", nil, cli.Invalidf("%s: %w", in.Name, err)
	} else if len(data) > most {
		return "", nil, cli.Invalidf("%s is larger than %d MB, so it is not a master's summary", in.Name, most>>20)
	}
	return in.Name, data, nil
}
