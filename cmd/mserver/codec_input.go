package main

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/canlog"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/units"
)

// openInput opens a file, or standard input for "-", and returns its name for messages.
func openInput(path string) (in *os.File, name string, err error) {
	if path == "-" {
		return os.Stdin, "standard input", nil
	}
	in, err = os.Open(path)
	return in, path, cli.Invalid(err)
}

// isFile reports whether an open file is the regular file that other describes.
func isFile(file *os.File, other func() (os.FileInfo, error)) bool {
	a, errA := file.Stat()
	b, errB := other()
	return errA == nil && errB == nil && a.Mode().IsRegular() && os.SameFile(a, b)
}

// untilDone returns a reader that fails when ctx ends, so that a signal stops a command that
// waits for a terminal or a pipe.
func untilDone(ctx context.Context, in io.Reader) io.Reader {
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(context.Cause(ctx)) })
	go func() {
		_, err := io.Copy(w, in)
		w.CloseWithError(err)
	}()
	return r
}

// inputError marks err as that of an invalid input, unless a signal caused it.
func inputError(cmd *cobra.Command, err error) error {
	if cmd.Context().Err() != nil {
		return err
	}
	return cli.Invalid(err)
}

// eachFrame passes on the classic frames of a log, and warns of all else in it.
func eachFrame(cmd *cobra.Command, in io.Reader, name string, take func(can.Frame) error) error {
	log := canlog.NewReader(untilDone(cmd.Context(), in), name)
	for log.Next() {
		if r := log.Record(); r.Kind == canlog.Data || r.Kind == canlog.Remote {
			if err := take(r.Frame); err != nil {
				return cli.Invalid(fmt.Errorf("%s:%d: %w", name, r.Line, err))
			}
		}
	}
	if err := log.Err(); err != nil {
		return inputError(cmd, err)
	}
	seen := log.Summary()
	for _, warning := range seen.Warnings {
		cli.Warnf(cmd, "%s", warning)
	}
	if seen.FD+seen.Errors > 0 {
		cli.Warnf(cmd, "%s: skipped %s and %s", name, units.Count(seen.FD, "CAN FD frame"), units.Count(seen.Errors, "error frame"))
	}
	if seen.Data == 0 {
		return cli.Invalidf("%s has no classic data frame: give a log of classic CAN traffic", name)
	}
	return nil
}
