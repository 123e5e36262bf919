package ec

import (
	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/protocol/lease"
	"github.com/servercan/servercan/wire"
)

// Token names an application or a reservation from its request to its end.
type Token = lease.Token

// Event is something that a machine's driver should act on or tell the user.
// Observers are called from within the machine, and must not call it.
type Event struct {
	Kind EventKind

	// Node is the index of the node concerned, and ID the identifier.
	Node int
	ID   wire.ID

	// Token, Lease and Reason belong to the lease events.
	Token  Token
	Lease  *admission.Lease
	Reason string

	// Breach belongs to [Broken].
	Breach Breach
}

// EventKind classifies an [Event].
type EventKind uint8

// The events of a master.
const (
	Leads      EventKind = iota + 1 // it has won the bus, and sends triggers on ID
	Follows                         // another master sends triggers on ID
	NoEcho                          // its frames do not get onto the bus
	Ungranted                       // Node sent ID without a grant, for the 1st, 10th, 100th... time
	MostlyLate                      // most recent frames of Node came after STOP; [Broken] says more
	NoReply                         // the reply ID to the server named Reason is missing, for the 1st, 10th, 100th... time
)

// The events of both machines.
const (
	Mismatch    EventKind = iota + 16 // the leading master has another network file
	Stranger                          // ID is not in the network file, for the 1st, 10th, 100th... frame
	LeaseOpened                       // Lease was admitted; a node starts its jobs and calls [Node.Started]
	LeaseClosed                       // Lease has ended for Reason
	LeaseDenied                       // a request was denied for Reason
)

// The events of a reload, in both machines.
const (
	LineageHeard EventKind = iota + 48 // the bus has gone on to another file; the driver should ask [Lineage.Choose]
	Reloaded                           // the machine has changed over to another plan
	ReloadFailed                       // a leader keeps its plan, for Reason
)

// The events of a node.
const (
	Joined     EventKind = iota + 32 // it obeys a master with the same network file
	Orphaned                         // there is no master, so it does what its fallback says
	LeaseReady                       // all jobs of a Lease that it holds a part of have started
)

// The events of a machine that monitors its hosts.
const (
	Broken     EventKind = iota + 64 // Breach is the first of a succession
	FellSilent                       // Node has become [Silent]
	NeverHeard                       // Node has become [Absent]
	Unheard                          // Node has become [Quiet]
	Returned                         // Node was silent or absent, and is heard
	Booked                           // with [MasterOptions.Audit], the frame in hand, which needs a grant, is taken for Node's
)

// observer passes events on, if anyone listens.
type observer func(Event)

func (o observer) tell(e Event) {
	if o != nil {
		o(e)
	}
}

// notable reports whether a count is 1, 10, 100 and so on. Telling only then keeps a
// fault that repeats from flooding a log.
func notable(count uint64) bool {
	for count >= 10 && count%10 == 0 {
		count /= 10
	}
	return count == 1
}
