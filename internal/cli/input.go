package cli

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/cobra"
)

// Standard stands for standard input or output in place of a path.
const Standard = "-"

// Input is a file or standard input. Reading it fails with [context.Canceled] after a signal,
// even while it waits for a pipe or a terminal.
type Input struct {
	io.Reader

	// Name is what messages call it.
	Name string

	// Regular is the file if it can be read again, and otherwise nil.
	Regular *os.File

	close func()
}

// Open opens a command's input. Its errors are those of a wrong call.
func Open(cmd *cobra.Command, path string) (*Input, error) {
	ctx := cmd.Context()
	switch path {
	case Standard:
		return &Input{Reader: untilDone(ctx, cmd.InOrStdin()), Name: "standard input", close: func() {}}, nil
	case "":
		return nil, Invalidf("a file's name is empty; give its path, or - for standard input")
	}
	file, err := os.Open(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, Invalidf("%s: %w", path, pathErr.Err)
	}
	in := &Input{Name: path, close: func() { _ = file.Close() }}
	switch info, err := file.Stat(); {
	case err == nil && info.IsDir():
		in.Close()
		return nil, Invalidf("%s is a folder; give the name of a file", path)
	case err == nil && info.Mode().IsRegular():
		in.Regular = file
		in.Reader = readerFunc(func(p []byte) (int, error) {
			if err := ctx.Err(); err != nil {
				return 0, err
			}
			return file.Read(p)
		})
	default:
		in.Reader = untilDone(ctx, file)
	}
	return in, nil
}

// Close releases the input.
func (in *Input) Close() { in.close() }

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// untilDone leaves the waiting to a goroutine, since nothing can wake a blocked read.
func untilDone(ctx context.Context, in io.Reader) io.Reader {
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(w, in)
		w.CloseWithError(err)
	}()
	return r
}
