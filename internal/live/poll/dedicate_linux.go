package poll

import (
	"runtime"
	"sync"
)

// mostDedicated is enough for any one program, and for a small network in one process.
const mostDedicated = 8

var processors struct {
	sync.Mutex
	wanted bool
	taken  int
}

// Dedicate gives each waiter that is made from now on a processor of the Go runtime, which it keeps
// while it waits. Otherwise the runtime takes the processor away and wakes its monitor thread at
// every wait, which can double the CPU time. It raises GOMAXPROCS, so only a main program may call it.
func Dedicate() {
	processors.Lock()
	defer processors.Unlock()
	processors.wanted = true
}

func takeProcessor() bool {
	processors.Lock()
	defer processors.Unlock()
	if !processors.wanted || processors.taken == mostDedicated {
		return false
	}
	processors.taken++
	runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 1)
	return true
}
