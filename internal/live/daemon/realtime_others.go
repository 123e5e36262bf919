//go:build !linux

package daemon

import "errors"

// Apply fails if any option is set.
func (o *Realtime) Apply() error {
	if o.priority > 0 || len(o.cpus) > 0 || o.lockMemory {
		return errors.New("--priority, --cpu and --lock-memory work only on Linux")
	}
	return nil
}
