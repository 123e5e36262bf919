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
)

// File is a buffered output that takes its name on Commit.
type File struct {
	*bufio.Writer
	file   *os.File
	path   string
	direct bool
}

// Create starts a file. A device or pipe, such as /dev/stdout, is written directly.
func Create(path string) (*File, error) {
	f := &File{path: path}
	var err error
	if info, statErr := os.Stat(path); statErr == nil && (!info.Mode().IsRegular() || filepath.Dir(path) == "/dev") {
		f.direct = true
		f.file, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	} else {
		if target, err := filepath.EvalSymlinks(path); err == nil {
			f.path = target
		}
		temporary := filepath.Join(filepath.Dir(f.path), ".servercan-"+rand.Text())
		f.file, err = os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("create %s: %w", path, pathErr.Err)
	}
	f.Writer = bufio.NewWriterSize(f.file, 1<<16)
	return f, nil
}

// Commit completes the file, replacing any other of its name.
func (f *File) Commit() error {
	err := errors.Join(f.Flush(), f.file.Close())
	if err == nil && !f.direct {
		err = os.Rename(f.file.Name(), f.path)
	}
	if err != nil {
		f.Discard()
		return fmt.Errorf("write %s: %w", f.path, err)
	}
	return nil
}

// Discard removes what was written. After Commit it does nothing, so it can be deferred.
func (f *File) Discard() {
	_ = f.file.Close()
	if !f.direct {
		_ = os.Remove(f.file.Name())
	}
}

// WriteFile writes a whole file.
func WriteFile(path string, data []byte) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	_, _ = f.Write(data) // The buffer keeps its first error for Commit.
	return f.Commit()
}
