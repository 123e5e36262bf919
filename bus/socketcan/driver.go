package socketcan

import (
	"slices"
	"strings"
)

// Driver is what is known of how an interface's driver sends. It is zero for a virtual interface.
type Driver struct {
	// Name is the kind of controller as 'ip -details link show' gives it, such as mcp251x.
	// It is "serial" for an adapter on a serial line, such as slcan, and may be empty.
	Name string

	// OneBuffer is set if the driver hands the controller a frame only once the last has
	// left, so that there is a gap after each.
	OneBuffer bool

	// NoEcho is set if the adapter does not tell when a frame has left. The kernel then makes
	// the echo as soon as it has queued the frame, even if the line is cut.
	NoEcho bool

	// SPI and USB say what lies between the host and the controller.
	SPI, USB bool
}

// The names are those of the drivers' bit timing tables in Linux 6.1.
var (
	oneBuffer = []string{"cc770", "flexcan", "hi3110", "ifi_canfd", "mcp251x", "sja1000", "sun4i_can"}
	onSPI     = []string{"hi3110", "mcp251x", "mcp251xfd"}

	// onUSB has those whose names do not say so.
	onUSB = []string{"ES581.4", "ES582.1/ES584.1", "ucan"}
)

func (l link) driver() Driver {
	if l.virtual() {
		return Driver{}
	}
	if l.serial() {
		return Driver{Name: "serial", OneBuffer: true, NoEcho: true}
	}
	spi := l.parentBus == "spi" || slices.Contains(onSPI, l.controller)
	d := Driver{
		Name: l.controller, OneBuffer: slices.Contains(oneBuffer, l.controller), NoEcho: !l.echoes, SPI: spi,
		USB: l.parentBus == "usb" || strings.Contains(l.controller, "usb") || slices.Contains(onUSB, l.controller),
	}
	// These two names each stand for several controllers.
	switch l.controller {
	case "m_can":
		// Only version 3.0 has so short a segment. The last word of the memory's layout counts the transmit buffers.
		d.OneBuffer = spi || l.longestSegment == 64 || strings.HasSuffix(l.memoryLayout, "\x00\x00\x00\x01")
	case "xilinx_can":
		// Those with CAN FD have mailboxes, of which the driver uses one. Only the Zynq's gets two frames.
		d.OneBuffer = l.knowsFD || strings.Contains(l.compatible, "xlnx,axi-can")
	}
	return d
}

// serial is true of an adapter that gives no echo and has no bit timing of its own.
func (l link) serial() bool { return !l.echoes && l.controller == "" }

// takesRestart is false for the drivers that cannot restart their controller, and refuse restart-ms.
func (l link) takesRestart() bool { return !l.serial() && l.controller != "gs_usb" }
