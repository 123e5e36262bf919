package lease

import (
	"fmt"
	"slices"

	"github.com/servercan/servercan/admission"
)

// Hold stops admission, or lets it go on. Requests wait meanwhile.
func (b *Broker) Hold(held bool) { b.held = held }

// Reconcile makes the ledger of another plan hold the broker's leases. It names one that does not fit.
func (b *Broker) Reconcile(ledger *admission.Ledger) (err error) {
	had := ledger.Leases()
	for _, l := range had {
		if !slices.ContainsFunc(b.leases, func(h *held) bool { return h.Lease == l }) {
			ledger.Release(l)
		}
	}
	for _, h := range b.leases {
		if slices.Contains(had, h.Lease) {
			continue
		}
		if cause := ledger.Restore(h.Lease); cause != nil {
			err = fmt.Errorf("lease %s is in force and does not go with the new file, so end it first: %w", h.Name(), cause)
		}
	}
	return err
}

// Reload makes the broker go on with the ledger of another plan. It forgets the leases that do not
// fit there, which a standby learns again when it can.
func (b *Broker) Reload(ledger *admission.Ledger) {
	_ = b.Reconcile(ledger)
	kept := ledger.Leases()
	b.plan, b.ledger, b.retry, b.changed, b.held = ledger.Plan(), ledger, ledger.Plan().RetryTime(), true, false
	nodes := len(b.plan.Network.Nodes)
	b.leases = slices.DeleteFunc(b.leases, func(h *held) bool {
		lost := h.owner >= nodes || !slices.Contains(kept, h.Lease)
		if lost {
			ledger.Release(h.Lease)
		}
		return lost
	})
	b.waiting = slices.DeleteFunc(b.waiting, func(r request) bool { return r.node >= nodes || r.record.owner >= nodes })
	b.in, b.idle, b.gatherIdle = resized(b.in, nodes), resized(b.idle, nodes), resized(b.gatherIdle, nodes)
}

func resized[T any](list []T, length int) []T {
	return append(list[:min(length, len(list))], make([]T, max(0, length-len(list)))...)
}

// Close ends every lease and request, for a node that is no longer what the master knew it as.
func (c *Client) Close(reason string) {
	for _, e := range slices.Clone(c.entries) {
		c.close(e, reason)
	}
}

// Reload makes the client go on with another plan, in which its node has the given index.
func (c *Client) Reload(p *admission.Plan, node int) {
	c.plan, c.node, c.retry = p, node, p.RetryTime()
}
