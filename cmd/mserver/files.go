package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/internal/base/atomicfile"
	"github.com/servercan/servercan/internal/cli"
)

// pathFlag is a flag that names a file. It refuses "", so that a script's unset variable does
// not turn the option off unnoticed.
type pathFlag string

func (f *pathFlag) Set(path string) error {
	*f = pathFlag(path)
	if path == "" {
		return errors.New("it needs a file name")
	}
	return nil
}

func (f *pathFlag) String() string { return string(*f) }

func (*pathFlag) Type() string { return "file" }

// files guards the files of one call: no output replaces an input or another output, and the
// outputs appear together and whole, or not at all.
type files struct {
	cmd     *cobra.Command
	inputs  []fs.FileInfo
	outputs []output
}

type output struct {
	flag, path string
	*atomicfile.File
}

// newFiles takes the paths of all inputs. An empty one is an option that was not given.
func newFiles(cmd *cobra.Command, inputs ...string) (*files, error) {
	f, stdinTaken := &files{cmd: cmd}, false
	for _, path := range inputs {
		info, err := os.Stat(path)
		if path == cli.Standard {
			if stdinTaken {
				return nil, cli.Invalidf("standard input can be only one of the inputs; name a file for the other")
			}
			stdinTaken = true
			info, err = os.Stdin.Stat()
		}
		if err == nil && info.Mode().IsRegular() {
			f.inputs = append(f.inputs, info)
		}
	}
	return f, nil
}

// newFilesWithOutput is [newFiles] and [files.create] for a call that has one output.
func newFilesWithOutput(cmd *cobra.Command, flag, path string, inputs ...string) (*files, *atomicfile.File, error) {
	f, err := newFiles(cmd, inputs...)
	if err != nil {
		return nil, nil, err
	}
	out, err := f.create(flag, path)
	return f, out, err
}

// isInput reports whether path is an input under any name.
func (f *files) isInput(path string) bool {
	target, err := os.Stat(path)
	return err == nil && slices.ContainsFunc(f.inputs, func(input fs.FileInfo) bool { return os.SameFile(input, target) })
}

// create starts the output that a flag names, or returns nil for an empty path. Call it before
// the work, so that a wrong path costs no time. If the path is "-", the output takes standard
// output and the command's result goes to standard error.
func (f *files) create(flag, path string) (*atomicfile.File, error) {
	given := flag + " " + path
	switch path {
	case "":
		return nil, nil
	case cli.Standard, atomicfile.Stdout:
		path = atomicfile.Stdout
		f.cmd.SetOut(f.cmd.ErrOrStderr())
	}
	if f.isInput(path) {
		return nil, cli.Invalidf("%s is also an input; choose another name", given)
	}
	for _, other := range f.outputs {
		if path != os.DevNull && sameDestination(path, other.path) {
			return nil, cli.Invalidf("%s is also the file of %s; choose another name", given, other.flag)
		}
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return nil, cli.Invalidf("%s: %w", flag, err)
	}
	f.outputs = append(f.outputs, output{flag, path, file})
	return file, nil
}

// sameDestination reports whether two paths name one file, which need not exist yet.
func sameDestination(a, b string) bool {
	same := func(a, b string) bool {
		infoA, errA := os.Stat(a)
		infoB, errB := os.Stat(b)
		return errA == nil && errB == nil && os.SameFile(infoA, infoB)
	}
	return same(a, b) || filepath.Base(a) == filepath.Base(b) && same(filepath.Dir(a), filepath.Dir(b))
}

// commit gives the outputs their names, once all of them are known to be complete.
func (f *files) commit() error {
	for _, out := range f.outputs {
		if err := out.Flush(); err != nil {
			return err
		}
	}
	for _, out := range f.outputs {
		if err := out.Commit(); err != nil {
			return err
		}
	}
	return nil
}

// discard removes what is not committed. Defer it.
func (f *files) discard() {
	for _, out := range f.outputs {
		out.Discard()
	}
}
