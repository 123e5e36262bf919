package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/live/control"
	"github.com/servercan/servercan/internal/live/daemon"
	"github.com/servercan/servercan/internal/live/daemon/agent"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// ask makes cmd send a request to a route of a running node, and print the answer.
// prepare completes the request from the arguments.
func ask[Answer cli.Result](cmd *cobra.Command, route string, r *agent.Request, prepare func(args []string) error) *cobra.Command {
	r.Timeout = agent.DefaultTimeout
	cmd.Flags().Var((*units.DurationFlag)(&r.Timeout), "timeout", "how long to wait for the master")
	path, asJSON := daemon.ControlFlag(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := prepare(args); err != nil {
			return cli.Invalid(err)
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), r.Timeout+5*time.Second)
		defer cancel()
		if r.Wait {
			ctx = cmd.Context()
		}
		answer, err := control.Call[Answer](ctx, *path, route, r)
		if errors.As(err, new(control.WrongError)) {
			return cli.Invalid(err)
		} else if err != nil {
			return err
		}
		v, isVerdict := cli.Result(answer).(agent.Verdict)
		return cli.PrintVerdict(cmd, cli.Answer{Result: answer}, *asJSON, !isVerdict || v.Admitted)
	}
	return cmd
}

// idFlags adds --id and --extended, and returns the function that reads them.
func idFlags(cmd *cobra.Command, r *agent.Request) func([]string) error {
	text := cmd.Flags().String("id", "", "the identifier `ID`, such as 0x400 (required)")
	cmd.Flags().BoolVar(&r.Extended, "extended", false, "the identifier has 29 bits; implied above 0x7FF")
	cobra.CheckErr(cmd.MarkFlagRequired("id"))
	return func([]string) (err error) {
		r.ID, err = units.ParseID(strings.TrimSpace(*text))
		if err != nil {
			return fmt.Errorf("--id: %w", err)
		}
		r.Extended = r.Extended || r.ID > can.MaxID
		return nil
	}
}

func newReserveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reserve --control PATH --id ID --size N --period D",
		Short: "Ask the master for a new server while the bus runs",
		Long: `Reserve has a running node ask the master for a server with one message. The master admits it
only if every bound and deadline on the bus still holds. It lasts until it is released or the
node stops.

The exit status is 0 if it is admitted, and 1 if it is denied or the master does not answer.`,
		Example: "  nnode reserve --control motor.sock --id 0x400 --size 6 --period 20ms",
		Args:    cobra.NoArgs,
	}
	r := new(agent.Request)
	readID, flags := idFlags(cmd, r), cmd.Flags()
	flags.IntVar(&r.Size, "size", 0, "the most bytes of a message, `N` from 0 to 8, or to 64 with --fd (required)")
	flags.BoolVar(&r.FD, "fd", false, "it is a CAN FD message")
	flags.Var((*units.DurationFlag)(&r.Period), "period", "the least time between messages (required)")
	flags.IntVar(&r.Burst, "burst", 1, "the most messages that come at once")
	flags.Var((*units.DurationFlag)(&r.Deadline), "deadline", "deny the request if its bound would be longer")
	flags.StringVar(&r.Codec, "codec", "zs", "the payload `CODE`")
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("size"), cmd.MarkFlagRequired("period")))
	return ask[agent.Verdict](cmd, "/reserve", r, func(args []string) error {
		switch {
		case r.Size < 0 || r.Size > wire.MaxFDSize || r.Size > can.MaxDataLength && !r.FD:
			return errors.New("--size is from 0 to 8 bytes, or to 64 with --fd")
		case r.Burst < 1 || r.Burst > network.MaxBurst:
			return fmt.Errorf("--burst is from 1 to %d messages", network.MaxBurst)
		case r.Period < network.MinPeriod || r.Period > network.MaxPeriod:
			return fmt.Errorf("--period is from %s to %s", units.Duration(network.MinPeriod), units.Duration(network.MaxPeriod))
		}
		return readID(args)
	})
}

func newReleaseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "release --control PATH --id ID",
		Short:   "Give a reserved server back, once its queue is sent",
		Example: "  nnode release --control motor.sock --id 0x400",
		Args:    cobra.NoArgs,
	}
	r := new(agent.Request)
	return ask[agent.Ended](cmd, "/release", r, idFlags(cmd, r))
}

func newLaunchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "launch APPLICATION --control PATH",
		Short: "Ask the master to admit and start an application",
		Long: `Launch has a running node ask for one of the network file's applications. The master places its
jobs and reserves the bus, all or nothing, and each node starts its jobs from its own job file.
It lasts until a job ends, it is stopped, or one of its nodes stops.

The exit status is 0 once all jobs run, and 1 if it is denied or the master does not answer.`,
		Example: "  nnode launch counter --control sensor.sock --wait",
		Args:    cobra.ExactArgs(1),
	}
	r := new(agent.Request)
	cmd.Flags().StringVar(&r.File, "file", "", "take the application from `NET`, a copy of the node's network file with other applications")
	cmd.Flags().BoolVar(&r.Wait, "wait", false, "answer when the application has ended, and say why it did")
	return ask[agent.Verdict](cmd, "/launch", r, func(args []string) error {
		r.Application = args[0]
		if r.File == "" {
			return nil
		}
		f, err := os.Open(r.File)
		if err != nil {
			return err
		}
		defer f.Close()
		r.Text, err = io.ReadAll(io.LimitReader(f, network.MaxFileSize+1))
		return err
	})
}

func newStopCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "stop APPLICATION --control PATH",
		Short:   "End an application, and free its CPU and bus",
		Example: "  nnode stop counter --control sensor.sock",
		Args:    cobra.ExactArgs(1),
	}
	r := new(agent.Request)
	return ask[agent.Ended](cmd, "/stop", r, func(args []string) error {
		r.Application = args[0]
		return nil
	})
}
