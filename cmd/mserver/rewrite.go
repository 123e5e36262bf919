package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/cli"
)

// rewrite writes to output what change makes of a network file. other is the path of a second input, or "".
func rewrite(cmd *cobra.Command, path, other, output string, change func(plan *admission.Plan, text []byte) ([]byte, error)) error {
	files, out, err := newFilesWithOutput(cmd, "-o", output, path, other)
	if err != nil {
		return err
	}
	defer files.discard()
	plan, text, err := cli.LoadPlanText(cmd, path)
	if err != nil {
		return err
	}
	text, err = change(plan, text)
	if cmd.Context().Err() != nil {
		return errors.New("interrupted; nothing was written")
	} else if err != nil {
		return err
	}
	_, _ = out.Write(text) // The buffer keeps an error for commit.
	return files.commit()
}
