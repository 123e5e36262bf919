package main

import (
	"github.com/spf13/cobra"
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/format/canlog"
)

// eachFrame passes on the classic frames of the log at path, and warns of all else in it. It
// returns what messages call the log.
func eachFrame(cmd *cobra.Command, path string, take func(can.Frame) error) (name string, err error) {
	in, err := cli.Open(cmd, path)
	if err != nil {
		return "", err
	}
	defer in.Close()
	log := canlog.NewReader(in, in.Name)
	for log.Next() {
		if r := log.Record(); r.IsClassic() {
			if err := take(r.Frame); err != nil {
				return "", cli.Invalidf("%s:%d: %w", in.Name, r.Line, err)
			}
		}
	}
	if err := log.Err(); err != nil {
		return "", cli.Invalid(err)
	}
	seen := log.Summary()
	cli.Warn(cmd, seen.Warnings)
	if others := seen.Others(); others != "" {
		cli.Warnf(cmd, "%s: skipped %s", in.Name, others)
	}
	if seen.Data == 0 {
		return "", cli.Invalidf("%s has no classic data frame: give a log of classic CAN traffic", in.Name)
	}
	return in.Name, nil
}
