// Package statefile reads and writes the file in which a master keeps its [admission.Roster], so that
// a reload outlives it.
package statefile

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/atomicfile"
)

const (
	version = 1
	largest = 1 << 20
)

type content struct {
	Version int    `json:"version"`
	Roster  []byte `json:"roster"`
	CRC     uint32 `json:"crc32"`
}

// Beside returns the usual name of the state file of a network file.
func Beside(networkFile string) string { return networkFile + ".state" }

// Load returns the roster in a file, or nil if there is no such file.
func Load(path string) (*admission.Roster, error) {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("read the master's state: %w", err)
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, largest))
	if err != nil {
		return nil, fmt.Errorf("read the master's state: %w", err)
	}
	r, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; copy it from another master of this bus, or delete it and restart every program with one network file", path, err)
	}
	return r, nil
}

func parse(data []byte) (*admission.Roster, error) {
	var c content
	switch err := json.Unmarshal(data, &c); {
	case c.Version > version: // Its other fields may have other types.
		return nil, fmt.Errorf("the master's state is of version %d, and this program reads version %d", c.Version, version)
	case err != nil || c.Version != version || c.CRC != crc32.ChecksumIEEE(c.Roster):
		return nil, errors.New("the master's state is damaged")
	}
	return admission.ParseRoster(c.Roster)
}

// Save replaces the file, so that a loss of power leaves the old or the new one. For a nil roster
// it removes the file.
func Save(path string, r *admission.Roster) error {
	if r == nil {
		if _, err := os.Lstat(path); err != nil {
			return nil
		}
		return os.Remove(path)
	}
	data, err := json.Marshal(content{version, r.Bytes(), crc32.ChecksumIEEE(r.Bytes())})
	if err != nil {
		return err
	}
	f, err := atomicfile.Create(path)
	if err != nil {
		return err
	}
	defer f.Discard()
	_, _ = f.Write(append(data, '\n')) // An error comes again below.
	if err := f.Sync(); err != nil {
		return err
	}
	if err := f.Commit(); err != nil {
		return err
	}
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = errors.Join(folder.Sync(), folder.Close()) // Not every file system can.
	}
	return nil
}
