// Package audit holds a capture of a scheduled bus against its network file. It shares only
// the frame formats with the master, so it also checks the master and foreign nodes.
package audit

import (
	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/offline/cadence"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// coarsest is how many ticks of a capture's clock a cycle must have for times to be judged.
const coarsest = 10

// Auditor takes a capture frame by frame, in constant memory.
type Auditor struct {
	// OnMessage, if set, gets each decoded message and each legacy frame.
	OnMessage func(rec *canlog.Record, message wire.Frame)

	plan   *admission.Plan
	report Report

	readers [2]trigger.Reader
	cycle   cycle
	places  []place
	streams []stream

	// granted is scratch space for [Auditor.checkSharers].
	granted map[wire.Range]int

	// suspects are frames that had no grant, unless the capture turns out to lack a trigger.
	suspects []suspect

	// hasty are the first express messages that came too fast, if the timestamps are right.
	hasty []Finding

	// frame is that of the record in hand, and message what it decodes to.
	frame, message wire.Frame

	// repeats is set if this frame may be the previous one, delivered once more by CAN, and
	// excused once it has been taken for that.
	previous         wire.Frame
	repeats, excused bool
}

// stream is one scheduled identifier or range.
type stream struct {
	network.Message
	decoder codec.Decoder
	lastID  wire.ID
}

// New returns an auditor for a network.
func New(plan *admission.Plan) *Auditor {
	a := &Auditor{plan: plan, places: make([]place, plan.Places()), granted: map[wire.Range]int{}}
	a.report.Findings = []Finding{}
	a.openPlaces()
	for _, s := range plan.Network.Servers {
		a.report.Servers = append(a.report.Servers, Server{Name: s.Name})
		for _, m := range s.Messages {
			a.streams = append(a.streams, stream{Message: m, decoder: m.Codec.NewDecoder()})
		}
	}
	return a
}

// Add takes the next frame of the capture.
func (a *Auditor) Add(rec *canlog.Record) {
	a.frame = rec.Wire()
	f := &a.frame
	f.Flags &^= wire.ESI // A sender may become error-passive between a frame and its double.
	route := a.plan.Route(f.ID)
	// A frame that needs no grant can win the bus between another and its double.
	if route.Use != admission.Legacy && (route.Use != admission.Scheduled || a.places[route.Index].rate == nil) {
		a.excused = a.excused && *f == a.previous
		a.repeats, a.previous = *f == a.previous && !a.excused, *f
	}
	switch route.Use {
	case admission.Trigger:
		a.triggerFrame(rec, route.Index)
	case admission.Stop:
		a.stop(rec)
	case admission.Claim:
		a.claim(rec)
	case admission.Legacy:
		a.report.LegacyFrames++
		if a.OnMessage != nil {
			a.OnMessage(rec, *f)
		}
	case admission.Control:
		a.report.ControlFrames++
		a.charge(rec, a.plan.ControlPlace(route.Index), false)
	case admission.Scheduled:
		route = a.sender(route, f.ID)
		s := &a.streams[route.Serial]
		if continues, rate := !f.IsRemote() && codec.Continues(s.Codec, f), a.places[route.Index].rate; rate == nil {
			a.charge(rec, route.Index, continues)
		} else if !continues {
			a.report.Express++
			a.police(rec, rate)
		}
		a.decode(rec, s, &a.report.Servers[route.Index])
	default:
		a.stranger(rec)
	}
}

func (a *Auditor) decode(rec *canlog.Record, s *stream, server *Server) {
	a.message = a.frame
	message, complete, err := &a.message, true, error(nil)
	if id := a.frame.ID; !a.frame.IsRemote() {
		if id != s.lastID {
			s.decoder.Reset()
		}
		s.lastID = id
		complete, err = codec.Decode(s.decoder, message, message)
	}
	switch {
	case a.frame.IsFD() != s.FD && !a.frame.IsRemote():
		server.Undecodable++
		a.find(rec.Line, a.frame, "is not in the format, classic or FD, that the network file gives it")
	case err != nil:
		server.Undecodable++
		a.find(rec.Line, a.frame, "does not decode: "+err.Error())
	case complete && !s.Fit(message):
		server.Undecodable++
		a.find(rec.Line, a.frame, "is longer than its size in the network file")
	case complete:
		server.Decoded, server.last = server.Decoded+1, *message
		if a.OnMessage != nil {
			a.OnMessage(rec, *message)
		}
	}
}

// Report ends the audit. The clock is that of the capture's timestamps.
func (a *Auditor) Report(clock *cadence.Clock) *Report {
	a.convict()
	r := &a.report
	serial := 0
	for i := range r.Servers {
		s := &r.Servers[i]
		for range a.plan.Network.Servers[i].Messages {
			s.Incomplete += int64(a.streams[serial].decoder.Incomplete())
			serial++
		}
		s.Grants, s.Used, s.Late, s.Ungranted = a.places[i].grants, a.places[i].used, a.places[i].late, a.places[i].ungranted
	}
	timed := clock.Flaw() == "" && clock.Tick() <= a.plan.Cycle/coarsest
	if timed {
		a.judgeRates()
	}
	r.complete(a.plan, a.cycle.lengths, timed)
	return r
}
