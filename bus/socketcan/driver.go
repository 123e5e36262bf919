package socketcan

import (
	"cmp"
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
)

func (l link) driver() Driver {
	if l.virtual() {
		return Driver{}
	}
	if !l.echoes {
		return Driver{Name: cmp.Or(l.controller, "serial"), OneBuffer: true, NoEcho: true}
	}
	spi := l.parentBus == "spi" || slices.Contains(onSPI, l.controller)
	return Driver{
		Name:      l.controller,
		OneBuffer: slices.Contains(oneBuffer, l.controller) || l.controller == "m_can" && spi,
		SPI:       spi,
		USB:       l.parentBus == "usb" || strings.Contains(l.controller, "usb"),
	}
}

// takesRestart is false for the drivers that cannot restart their controller, and refuse restart-ms.
func (l link) takesRestart() bool { return l.echoes && l.controller != "gs_usb" }
