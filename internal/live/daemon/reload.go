package daemon

import (
	"errors"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/network"
)

// What both programs say of a reload.
const (
	OldFileStays = "the old network file stays"
	NewFileWaits = "the new network file waits until the leading master has reloaded it"
)

// Reread plans a network file again, and logs its warnings.
func (d *Daemon) Reread(path string) (*admission.Plan, error) {
	if path == cli.Standard {
		return nil, errors.New("it came from standard input, which cannot be read again; give the file by name")
	}
	n, err := network.Load(path)
	if err != nil {
		return nil, err
	}
	plan := admission.NewPlan(n)
	for _, warning := range plan.Warnings() {
		d.Log.Warn(warning.String())
	}
	return plan, nil
}
