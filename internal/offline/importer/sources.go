package importer

import (
	"fmt"

	"github.com/servercan/servercan/wire"
)

// A J1939 or NMEA 2000 identifier ends in its sender's address. Neither uses the extended data
// page, so leaving that out of a source's range keeps identifiers free for triggers and STOP.
const (
	sourceAddress    = 0xFF
	extendedDataPage = 1 << 25
	nullAddress      = 0xFE
)

// bySource returns all identifiers of id's sender, or id alone if it is no J1939 identifier.
func bySource(id wire.ID) wire.Range {
	if !id.IsExtended() || id&extendedDataPage != 0 {
		return wire.Range{ID: id}
	}
	return wire.Masked(id, extendedDataPage|sourceAddress)
}

// inSourceRanges reports whether identifiers that begin with these 11 bits belong to sources.
func inSourceRanges(base uint32) bool { return wire.Extended(extendedDataPage).Base()&base == 0 }

// widen makes a message stand for all that its source sends, from a node of its own.
func (m *message) widen() {
	m.open = bySource(m.id).Open
	if m.open == 0 {
		return
	}
	address := m.id.Value() & sourceAddress
	m.name = fmt.Sprintf("source_%02X", address)
	m.senders = []string{m.name}
	if address == nullAddress {
		m.notes = append(m.notes, "the null address: list it for each node that may lack an address, with shared: true")
	}
}

func (m *message) ids() wire.Range { return wire.Range{ID: m.id, Open: m.open} }
