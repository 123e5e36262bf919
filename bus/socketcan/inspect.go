package socketcan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/wire"
)

// Finding is something wrong with an interface.
type Finding struct {
	Fatal   bool // the bus cannot work; otherwise a warning
	Problem string
	Remedy  string // the shell command that mends it; empty if no command does
}

func (f Finding) String() string {
	if f.Remedy == "" {
		return f.Problem
	}
	return f.Problem + "; run: " + f.Remedy
}

// Report is what [Inspect] found.
type Report struct {
	// Virtual is true of vcan and vxcan, where frames take no time and do not arbitrate.
	Virtual  bool
	Driver   Driver
	Findings []Finding
}

// link is an interface as the kernel describes it.
type link struct {
	name, kind, qdisc string
	parentBus         string // such as spi or usb; empty before Linux 5.14
	isCAN, up, echoes bool
	carriesFD         bool // by its MTU
	queueLength       int

	// Known only for a controller, whose kind is "can".
	controller                                      string
	longestSegment                                  uint32 // the most time quanta before the sample point
	compatible, memoryLayout                        string // from the device tree, if there is one
	knowsFD, nonISO                                 bool
	bitrate, dataBitrate                            wire.Bitrate
	restarts, busOff, listenOnly, loopback, oneShot bool
}

func (l link) virtual() bool { return l.kind == "vcan" || l.kind == "vxcan" }

const (
	// A remedy names these if the options give no bit rates.
	usualBitrate, usualDataBitrate = 500_000, 2_000_000

	// usualQueue is the kernel's default txqueuelen for CAN.
	usualQueue = 10

	// A controller's clock may not divide to the exact bit rate. CAN tolerates about 1/200.
	bitrateTolerance = 200
)

// droppingQdiscs drop frames that they have accepted, or reorder them.
var droppingQdiscs = []string{"fq_codel", "codel", "cake", "fq", "fq_pie", "pie", "sfq", "pfifo_head_drop"}

// Inspect checks that the named interface is fit to carry a bus at the given bit rate.
// A bit rate of 0 matches any. It changes nothing and needs no privilege.
func Inspect(name string, bitrate wire.Bitrate) Report {
	return InspectFor(name, Options{Bitrate: bitrate})
}

// InspectFor is [Inspect] for all that the options ask of the interface, CAN FD included.
func InspectFor(name string, want Options) Report {
	links, err := readLinks()
	if errors.Is(err, ErrUnsupported) {
		return Report{Findings: []Finding{{
			Fatal: true,
			Problem: fmt.Sprintf("cannot use %s: %v. Load it (sudo modprobe can_raw), "+
				"or use a virtual bus, named unix:PATH", name, err),
			Remedy: "mserver bus unix:/tmp/can.sock " + units.RateFlags(wire.Rates{Nominal: cmp.Or(want.Bitrate, usualBitrate), Data: want.DataBitrate}),
		}}}
	} else if err != nil {
		return Report{Findings: []Finding{{Problem: fmt.Sprintf("cannot check %s: %v", name, err)}}}
	}
	return judge(links, name, want)
}

// differ reports whether two bit rates are both known, and too far apart.
func differ(set, want wire.Bitrate) bool {
	return set != 0 && want != 0 && max(set-want, want-set) > want/bitrateTolerance
}

func judge(links []link, name string, want Options) Report {
	var others []string
	for _, l := range links {
		if l.isCAN && l.name == name {
			return Report{Virtual: l.virtual(), Driver: l.driver(), Findings: l.findings(want)}
		} else if l.isCAN {
			others = append(others, l.name)
		}
	}
	f := Finding{Fatal: true, Problem: fmt.Sprintf("there is no interface %q", name)}
	if slices.ContainsFunc(links, func(l link) bool { return l.name == name }) {
		f.Problem = name + " is not a CAN interface"
	} else if number, ok := strings.CutPrefix(name, "vcan"); ok && strings.Trim(number, "0123456789") == "" {
		f.Remedy = fmt.Sprintf("sudo ip link add %s up type vcan", name)
	}
	if len(others) > 0 {
		f.Problem += " (CAN interfaces: " + strings.Join(others, ", ") + ")"
	} else {
		f.Problem += " (this host has no CAN interface: is the adapter plugged in?)"
	}
	return Report{Findings: []Finding{f}}
}

func (l link) findings(options Options) (found []Finding) {
	want := options.Bitrate
	fatal := func(problem, remedy string) { found = append(found, Finding{true, l.name + " " + problem, remedy}) }
	warn := func(problem, remedy string) { found = append(found, Finding{false, l.name + " " + problem, remedy}) }
	set := "sudo ip link set " + l.name
	// A controller takes settings only while it is down. It must come up again even if it refuses them.
	configure := func(settings string) string {
		if !l.up {
			return set + " up type can " + settings
		}
		return set + " down && " + set + " type can " + settings + "; " + set + " up"
	}
	rate := fmt.Sprintf("bitrate %d", cmp.Or(want, usualBitrate))
	if options.FD {
		rate += fmt.Sprintf(" dbitrate %d fd on", cmp.Or(options.DataBitrate, usualDataBitrate))
	}

	// Some adapters, such as slcan, do not tell their bit rate.
	known := l.kind == "can" && l.bitrate != 0
	switch {
	case options.FD && !l.carriesFD && l.virtual():
		fatal("has MTU 16, so it carries no CAN FD frames", set+" down && "+set+" mtu 72 up")
	case options.FD && !l.carriesFD && !l.knowsFD:
		fatal("cannot carry CAN FD, which the network uses: that takes another adapter", "")
	case options.FD && !l.carriesFD:
		fatal("has CAN FD off, but the network uses it", configure(rate))
	case options.FD && differ(l.dataBitrate, options.DataBitrate):
		fatal(fmt.Sprintf("is set to a data bit rate of %d bit/s, but the network's is %d", l.dataBitrate, options.DataBitrate), configure(rate))
	case known && differ(l.bitrate, want):
		fatal(fmt.Sprintf("is set to %d bit/s, but the network runs at %d", l.bitrate, want), configure(rate))
	case !l.up && l.kind == "can" && !known:
		fatal("is down and has no bit rate", configure(rate))
	case !l.up:
		fatal("is down", set+" up")
	case !known && want != 0 && !l.virtual():
		warn(fmt.Sprintf("does not report its bit rate: make sure that it is %d bit/s", want), "")
	}
	if options.DataBitrate != 0 && l.carriesFD && l.dataBitrate == 0 && !l.virtual() {
		warn(fmt.Sprintf("does not report its data bit rate: make sure that it is %d bit/s", options.DataBitrate), "")
	}
	if options.FD && l.nonISO {
		fatal("is in non-ISO CAN FD mode, whose frames differ from those that the bounds count", configure("fd-non-iso off"))
	}
	if l.listenOnly {
		fatal("is listen-only, so it cannot send", configure("listen-only off"))
	}
	if l.loopback {
		fatal("has loopback on, so it hears itself and not the bus", configure("loopback off"))
	}
	if l.oneShot {
		warn("is in one-shot mode, so a frame that loses arbitration is lost", configure("one-shot off"))
	}
	if l.kind == "can" && !l.restarts && l.takesRestart() {
		problem := "has restart-ms 0, so it would stay off the bus after a bus-off"
		if l.busOff {
			problem = "is bus-off and has restart-ms 0, so it will stay off the bus"
		}
		warn(problem, configure("restart-ms 100"))
	}
	if slices.Contains(droppingQdiscs, l.qdisc) {
		warn("has the queue discipline "+l.qdisc+", which drops frames silently",
			"sudo tc qdisc replace dev "+l.name+" root pfifo_fast")
	}
	if l.up && l.qdisc != "noqueue" && l.queueLength < usualQueue {
		warn(fmt.Sprintf("has txqueuelen %d, too short for a cycle's frames to go back to back", l.queueLength),
			fmt.Sprintf("%s txqueuelen %d", set, usualQueue))
	}
	return found
}
