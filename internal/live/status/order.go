package status

import (
	"fmt"
	"strings"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/live/drive"
)

func (b Breach) isDisorder() bool { return b.Cause == ec.OutOfOrder }

// orderRemedy names the hosts that read frames out of order and says how to end that, or returns "".
// A program knows only its own interface, bus. own is its [Breach.Host].
func (a Assumptions) orderRemedy(own, bus string) string {
	var hosts []string
	for _, b := range a.Broken {
		if !b.isDisorder() {
			continue
		}
		hosts = append(hosts, strings.TrimSpace(b.Host+" "+b.Node))
		if b.Host != own || bus == "" || strings.ContainsAny(bus, ":/ ") {
			bus = "INTERFACE"
		}
	}
	if hosts == nil {
		return ""
	}
	return fmt.Sprintf("where frames came out of order (%s), give the interface one processor: echo 1 | sudo tee /sys/class/net/%s/queues/rx-0/rps_cpus",
		drive.List(hosts), bus)
}

// withOrderRemedy ends the verdict with the remedy for frames out of order, if any were.
func (a Assumptions) withOrderRemedy(own, bus string) Assumptions {
	if remedy := a.orderRemedy(own, bus); remedy != "" {
		a.Verdict += "; " + remedy
	}
	return a
}
