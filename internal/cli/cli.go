// Package cli holds what the two programs share: exit statuses, signals and output.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

// Exit statuses.
const (
	statusFailed  = 1
	statusInvalid = 2
)

// ErrVerdict ends a command with status 1 after it has printed its own negative verdict.
var ErrVerdict = errors.New("negative verdict")

type invalidError struct{ error }

func (e invalidError) Unwrap() error { return e.error }

// Invalid marks err as a wrong call or an invalid file, which is status 2. It passes nil on.
func Invalid(err error) error {
	if err == nil {
		return nil
	}
	return invalidError{err}
}

// Invalidf is [Invalid] of a formatted error.
func Invalidf(format string, args ...any) error { return Invalid(fmt.Errorf(format, args...)) }

// Main runs a program and returns its exit status. The command's context ends on SIGINT or
// SIGTERM; a second signal ends the process at once.
func Main(root *cobra.Command) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)

	root.SilenceErrors, root.SilenceUsage = true, true
	root.InitDefaultCompletionCmd() // Now, so that it too refuses a shell that it does not know.
	addCompletion(root)
	refuseUnknownTopics(root)
	started := false
	markStart(root, &started)
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, ErrVerdict):
		return statusFailed
	case errors.Is(err, context.Canceled):
		root.PrintErrf("%s: interrupted\n", root.Name())
		return statusFailed
	}
	root.PrintErrln(forTerminal(root.ErrOrStderr(), root.Name()+": "+err.Error()))
	if !started {
		root.PrintErrf("Usage: %s\nRun '%s --help' for more.\n", cmd.UseLine(), cmd.CommandPath())
		return statusInvalid
	}
	if errors.As(err, new(invalidError)) {
		return statusInvalid
	}
	return statusFailed
}

// markStart tells cobra's errors, which are all wrong calls, from those of a running command.
// It also makes a group of commands refuse a subcommand that it does not have.
func markStart(cmd *cobra.Command, started *bool) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return run(cmd, args)
		}
	} else if cmd.HasParent() && cmd.Run == nil {
		cmd.Args = cobra.NoArgs
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return missingSubcommand(cmd) }
	}
	explainArguments(cmd)
	for _, sub := range cmd.Commands() {
		markStart(sub, started)
	}
}
