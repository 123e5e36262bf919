// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Stdout is the path of standard output.
const Stdout = "/dev/stdout"

// File is a buffered output that takes its name on Commit. The buffer keeps its first error for
// Commit, and errors name the path that was given.
type File struct {
	*bufio.Writer
	file *os.File
	path string

	// target is what the temporary file replaces, or "" if the file is written directly.
	target   string
	replaces bool
}

type writer struct{ *File }

func (w writer) Write(p []byte) (int, error) {
	n, err := w.file.Write(p)
	return n, failure("write", w.path, err)
}

// Create starts a file. One that it replaces must be writable, and passes on its permissions.
// A device or pipe, such as [Stdout], is written directly.
func Create(path string) (*File, error) {
	f := &File{path: path}
	if err := f.open(); err != nil {
		remedy := "choose another name"
		if errors.Is(err, fs.ErrNotExist) {
			remedy = "make its folder first"
		}
		return nil, fmt.Errorf("%w; %s", failure("create", path, err), remedy)
	}
	f.Writer = bufio.NewWriterSize(writer{f}, 1<<16)
	return f, nil
}

func (f *File) open() error {
	if f.path == Stdout { // It may be a socket, which has no name to open.
		fd, err := syscall.Dup(syscall.Stdout)
		f.file = os.NewFile(uintptr(fd), f.path)
		return err
	}
	old, err := os.Stat(f.path)
	if err == nil {
		f.file, err = os.OpenFile(f.path, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil || !old.Mode().IsRegular() || filepath.Dir(f.path) == "/dev" {
			return err
		}
		_ = f.file.Close()
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	f.target, err = filepath.EvalSymlinks(f.path)
	if err != nil {
		f.target = f.path
	}
	temporary := filepath.Join(filepath.Dir(f.target), ".servercan-"+rand.Text())
	f.file, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	f.replaces = old != nil
	if err == nil && f.replaces {
		_ = f.file.Chmod(old.Mode().Perm()) // Some file systems have no permissions.
	}
	return err
}

// Replaces reports whether Commit will take the place of a file that exists.
func (f *File) Replaces() bool { return f.replaces }

// failure names the given path in place of the temporary one. It passes nil on.
func failure(action, path string, err error) error {
	if err == nil {
		return nil
	} else if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return &fs.PathError{Op: action, Path: path, Err: err}
}

// Sync writes what there is so far to the disk, for a file that must outlive a loss of power.
func (f *File) Sync() error {
	if err := f.Flush(); err != nil {
		return err
	}
	return failure("write", f.path, f.file.Sync())
}

// Commit completes the file, replacing any other of its name.
func (f *File) Commit() error {
	err := f.Flush()
	if err == nil {
		err = failure("write", f.path, f.file.Close())
	}
	if err == nil && f.target != "" {
		err = failure("write", f.path, os.Rename(f.file.Name(), f.target))
	}
	if err != nil {
		f.Discard()
	}
	return err
}

// Discard removes what was written. After Commit it does nothing, so it can be deferred.
func (f *File) Discard() {
	_ = f.file.Close()
	if f.target != "" {
		_ = os.Remove(f.file.Name())
	}
}

// WriteFile writes a whole file.
func WriteFile(path string, data []byte) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	_, _ = f.Write(data)
	return f.Commit()
}
