package e2e

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// medium is a kind of bus.
type medium string

const (
	virtual     medium = "virtual"
	vcan        medium = "vcan"
	controllers medium = "controllers" // can0..can2, on one wire
)

var (
	everywhere = []medium{virtual, vcan, controllers}
	inKernel   = []medium{vcan, controllers}

	// anyOne is for what does not depend on the bus.
	anyOne = []medium{virtual}

	// wireInUse gives the controllers to one test at a time.
	wireInUse sync.Mutex

	vcans atomic.Int32
)

// on runs a scenario on a bus of its own of each kind.
func on(t *testing.T, media []medium, scenario func(*testing.T, *rig)) {
	t.Parallel()
	for _, m := range media {
		t.Run(string(m), func(t *testing.T) {
			if variable := map[medium]string{vcan: "SERVERCAN_VCAN", controllers: "SERVERCAN_CAN"}[m]; variable != "" && os.Getenv(variable) == "" {
				t.Skipf("%s is not set: run scripts/test-vcan", variable)
			}
			t.Parallel()
			scenario(t, newRig(t, m))
		})
	}
}

// connect makes the rig's bus.
func (r *rig) connect() {
	switch r.medium {
	case virtual:
		r.buses = []string{"unix:" + r.path("can.sock")}
		r.restore()
	case vcan:
		r.buses = []string{r.newVCAN()}
	case controllers:
		wireInUse.Lock()
		r.t.Cleanup(wireInUse.Unlock)
		r.buses = []string{"can0", "can1", "can2"}
	}
}

// bus returns the name of the bus for the program in a place. Programs in places 0, 1 and 2 have
// a controller each; further ones share, as programs on one host do.
func (r *rig) bus(place int) string { return r.buses[place%len(r.buses)] }

func (r *rig) newVCAN() string {
	name := fmt.Sprintf("vcan%d%03d", os.Getpid(), vcans.Add(1))
	r.ip("link add " + name + " up type vcan")
	r.t.Cleanup(func() { r.ip("link delete " + name) })
	// The kernel queues looped-back frames for each CPU, so a sender that moves between CPUs on a busy
	// machine can pass its own. A namespace without its own sysfs cannot prevent that.
	_ = os.WriteFile("/sys/class/net/"+name+"/queues/rx-0/rps_cpus", []byte("1"), 0)
	return name
}

func (r *rig) ip(commands ...string) {
	r.t.Helper()
	cmd := r.command("ip", "-batch", "-")
	cmd.Stdin = strings.NewReader(strings.Join(commands, "\n") + "\n")
	out, err := cmd.CombinedOutput()
	require.NoError(r.t, err, "ip %s: %s", commands, out)
}

func (r *rig) setLinks(state string) {
	var commands []string
	for _, name := range r.buses {
		commands = append(commands, "link set "+name+" "+state)
	}
	r.ip(commands...)
}

// cut takes the bus away from all programs.
func (r *rig) cut() {
	if r.medium == virtual {
		r.hub.kill()
		return
	}
	r.setLinks("down")
	r.t.Cleanup(func() {
		for _, p := range r.processes {
			p.kill()
		}
		r.restore()
	})
}

func (r *rig) restore() {
	if r.medium == virtual {
		r.hub = r.start("bus", r.command("mserver", "bus", r.bus(0), "--bitrate", "500k", "--json"))
		r.hub.awaitLog("bus is up")
		return
	}
	r.setLinks("up")
	r.awaitCarrier()
}

// awaitCarrier waits until the kernel has noticed that the controllers can send.
func (r *rig) awaitCarrier() {
	r.await("a carrier", func() bool {
		return !strings.Contains(r.run(0, "ip", "link", "show", "type", "can"), "NO-CARRIER")
	})
}

// stopBus ends a virtual bus as a user would.
func (r *rig) stopBus() {
	if r.medium == virtual {
		r.hub.signal(syscall.SIGTERM)
		r.hub.awaitExit(0)
		require.NoFileExists(r.t, r.path("can.sock"))
	}
}
