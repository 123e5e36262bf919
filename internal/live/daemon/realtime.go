package daemon

import (
	"errors"
	"fmt"

	"github.com/spf13/pflag"
)

// Realtime are the flags of a program that serves a bus.
type Realtime struct {
	priority   int
	cpus       []int
	lockMemory bool
}

// AddFlags adds the options to a command.
func (o *Realtime) AddFlags(flags *pflag.FlagSet) {
	flags.IntVar(&o.priority, "priority", 0, "run under SCHED_FIFO at priority `N`, 1 to 99")
	flags.IntSliceVar(&o.cpus, "cpu", nil, "run only on the CPUs in `LIST`, such as 2 or 2,3")
	flags.BoolVar(&o.lockMemory, "lock-memory", false, "keep the program's memory from being paged out")
}

// Check finds a wrong call.
func (o *Realtime) Check() error {
	const highestPriority, mostCPUs = 99, 1024
	if o.priority < 0 || o.priority > highestPriority {
		return errors.New("--priority is from 1 to 99")
	}
	for _, cpu := range o.cpus {
		if cpu < 0 || cpu >= mostCPUs {
			return fmt.Errorf("--cpu %d is not a CPU's number; they count from 0", cpu)
		}
	}
	return nil
}
