// Command bench measures the figures of docs/performance.md. 'make bench' calls it from the
// repository's root, on Linux. Its arguments name the parts to run; the default is all but hosts and
// the soak, which take long. Flags may follow them.
package main

import (
	"flag"
	"fmt"
	"os"
	"time"

	"github.com/servercan/servercan/internal/base/table"
)

var (
	programs = flag.String("bin", "build/bin", "folder of mserver and nnode")
	liveTime = flag.Duration("live", 10*time.Second, "length of each run of the live programs")
	soakTime = flag.Duration("soak", 10*time.Minute, "length of the soak")
)

func main() {
	flag.Parse()
	parts := map[string]func() (*table.Table, error){
		"choices": choices, "targets": targets, "programs": programCosts, "host": hostTiming, "ticks": tickTiming, "hosts": calibratedHosts, "soak": soak,
	}
	var names []string
	for flag.NArg() > 0 {
		names = append(names, flag.Arg(0))
		_ = flag.CommandLine.Parse(flag.Args()[1:]) // It exits on an error.
	}
	if len(names) == 0 {
		names = []string{"choices", "targets", "programs", "host", "ticks"}
	}
	for _, name := range names {
		if parts[name] == nil {
			fmt.Fprintf(os.Stderr, "bench: there is no part %q; use choices, targets, programs, host, ticks, hosts or soak\n", name)
			os.Exit(2)
		}
		t, err := parts[name]()
		if err != nil {
			fmt.Fprintf(os.Stderr, "bench: %s: %v\n", name, err)
			os.Exit(1)
		}
		fmt.Println(t)
	}
}
