package daemon

import (
	"errors"
	"fmt"

	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/network"
)

// Reload plans a network file again, and gives it to take, which reports whether the file has to
// wait for the leading master. It logs the outcome, also when it returns an error.
func (d *Daemon) Reload(path string, take func(*admission.Plan) (waits bool, err error)) error {
	const oldFileStays = "the old network file stays"
	plan, err := d.reread(path)
	waits := false
	if err == nil {
		waits, err = take(plan)
	}
	if err != nil {
		d.Log.Error(oldFileStays, zap.Error(err))
		return fmt.Errorf("%s: %w", oldFileStays, err)
	}
	if waits {
		d.Log.Info("the new network file waits until the leading master has reloaded it")
	}
	return nil
}

func (d *Daemon) reread(path string) (*admission.Plan, error) {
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
