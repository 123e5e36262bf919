package main

import (
	"io"
	"os"

	"github.com/spf13/cobra"
)

// openOrStdin opens a file, or standard input for "-", and returns what to call it.
func openOrStdin(cmd *cobra.Command, path string) (name string, in io.ReadCloser, err error) {
	if path == "-" {
		return "standard input", io.NopCloser(cmd.InOrStdin()), nil
	}
	in, err = os.Open(path)
	return path, in, err
}

// namesAnInput reports whether writing to output would replace one of the inputs, under any
// name. An input of "-" is the file that standard input was redirected from.
func namesAnInput(cmd *cobra.Command, output string, inputs ...string) bool {
	target, err := os.Stat(output)
	if err != nil || !target.Mode().IsRegular() {
		return false
	}
	for _, input := range inputs {
		info, err := os.Stat(input)
		if stdin, isFile := cmd.InOrStdin().(*os.File); input == "-" && isFile {
			info, err = stdin.Stat()
		}
		if err == nil && os.SameFile(info, target) {
			return true
		}
	}
	return false
}
