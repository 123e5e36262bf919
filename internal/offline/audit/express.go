package audit

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/wire"
)

// rate is the account of an express server, which needs no grant and must keep to its reservation.
type rate struct {
	meter traffic.Meter

	// delay is the longest that a message waits for the bus, and so a doubled frame for its double.
	delay time.Duration

	last   wire.Frame
	lastAt time.Duration

	// doubted is set if a message may have been such a double, which pardons one offence, but not two in a row.
	doubted, pardoned bool

	tooFast int64
}

// newRate allows for the bus, which brings two messages closer by as much as it can delay the first.
func newRate(plan *admission.Plan, index int) *rate {
	s, g := &plan.Network.Servers[index], plan.Servers[index]
	arrivals, delay := s.Arrivals, g.Bound
	if delay == 0 {
		delay = plan.Patience + admission.Handover(plan.Network, s.Node)
	}
	arrivals.Jitter += delay + plan.Cycle/coarsest + time.Duration(s.Burst-1)*(g.Interval-g.Peak)
	return &rate{meter: traffic.NewMeter(plan.Network.Hastened(g.Peak), arrivals), delay: delay}
}

// police takes the last frame of an express message. One that is too fast is not held against the next.
func (a *Auditor) police(rec *canlog.Record, r *rate) {
	r.doubted = a.frame == r.last && rec.Time-r.lastAt <= r.delay || r.doubted && !r.meter.Rested(rec.Time)
	r.last, r.lastAt = a.frame, rec.Time
	switch {
	case !rec.HasTime:
	case r.meter.Covers(rec.Time):
		r.meter.Count(rec.Time)
		r.pardoned = false
	case r.doubted && !r.pardoned:
		r.doubted, r.pardoned = false, true
		a.report.Doubled++
	default:
		r.tooFast++
		if len(a.hasty) < maxFindings {
			a.hasty = append(a.hasty, Finding{rec.Line, a.frame.String(), "came sooner than its express server's reservation allows"})
		}
	}
}

// judgeRates adds the offences of express servers to the report, once the timestamps have proved fit for that.
func (a *Auditor) judgeRates() {
	r := &a.report
	for i := range r.Servers {
		if rate := a.places[i].rate; rate != nil {
			r.Servers[i].TooFast = rate.tooFast
			r.TooFast += rate.tooFast
		}
	}
	r.Findings = append(r.Findings, a.hasty...)
}
