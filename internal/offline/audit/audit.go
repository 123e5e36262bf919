package audit

import (
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/format/canlog"
	"github.com/servercan/servercan/internal/offline/cadence"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/wire"
)

// coarsest is how many ticks of a capture's clock a cycle must have for times to be judged.
const coarsest = 10

// epoch is the master's time at the first frame. It takes a trigger at 0 for one that a STOP has already followed.
const epoch = time.Nanosecond

// margin is that of the live programs, unless they are told otherwise.
const margin = 50 * time.Millisecond

const (
	wrongFormat = "is not in the format, classic or FD, that the network file gives it"
	tooLong     = "is longer than its size in the network file"
)

// Auditor takes a capture frame by frame, in constant memory.
type Auditor struct {
	// OnMessage, if set, gets each decoded message, each reply and each legacy frame.
	OnMessage func(rec *canlog.Record, message wire.Frame)

	// OnFrame, if set before the first frame, gets each one at once.
	OnFrame func(Frame)

	plan   *admission.Plan
	report Report

	// The master has heard the capture up to now. stamp is the last frame's own time, if it was timed.
	master     *ec.Master
	verdict    verdict
	now, stamp time.Duration
	timed      bool

	counter

	readers [2]trigger.Reader
	cycle   cycle
	streams []stream

	// granted is scratch space for [Auditor.checkSharers].
	granted map[wire.Range]int

	// suspects and breaches count only if the next trigger shows that the capture has lost none.
	suspects []suspect
	breaches []string

	// hasty are the first express messages that came too fast, if the timestamps are right.
	hasty []Finding

	// frame is that of the record in hand, and message what it decodes to.
	frame, message wire.Frame
	judged         Frame

	lastReply wire.Frame
}

// stream is one scheduled identifier or range.
type stream struct {
	network.Message
	decoder codec.Decoder
	lastID  wire.ID
}

// New returns an auditor for a network.
func New(plan *admission.Plan) *Auditor {
	a := &Auditor{plan: plan, now: epoch, granted: map[wire.Range]int{}}
	a.owed, a.behind = map[int]int{}, map[int]bool{}
	a.report.Findings, a.report.Broken = []Finding{}, []string{}
	a.master = ec.NewMaster(plan, ec.MasterOptions{Audit: true, Margin: margin, Observer: a.verdict.observe}, 0)
	a.counts, a.cycle.known = a.master.Stats(), plan.Network.NoMaster // With no master, no trigger can be missing.
	a.report.noMaster, a.report.hasReplies = plan.Network.NoMaster, plan.Network.HasReplies()
	for _, s := range plan.Network.Servers {
		a.report.Servers = append(a.report.Servers, Server{Name: s.Name, asks: len(s.Replies) > 0})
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
	a.tell(rec)
	route := a.plan.Route(f.ID)
	a.cycle.stopped = a.cycle.stopped && a.verdict.sender < 0 && route.Use != admission.Trigger
	a.judged = Frame{Line: rec.Line, End: a.now - epoch, Wire: *f, Stream: -1}
	if a.isReply(route) {
		route.Use = admission.Reply
	}
	before := a.counts
	if a.needsCounts(route) {
		before = a.recount()
	}
	switch route.Use {
	case admission.Reply:
		a.reply(rec, route, &before)
	case admission.Trigger:
		a.triggerFrame(rec, route.Index)
	case admission.Stop:
		a.stop(rec, a.counts.Cycles > before.Cycles)
	case admission.Claim:
		a.claim(rec)
	case admission.Legacy:
		a.report.LegacyFrames++
		a.judged.Role, a.judged.Stream = Legacy, len(a.report.Servers)+route.Index
		if a.OnFrame != nil {
			a.judged.Message = new(*f)
		}
		if a.OnMessage != nil {
			a.OnMessage(rec, *f)
		}
	case admission.Control:
		a.report.ControlFrames++
		a.judged.Role = Control
		a.charge(rec, nil)
	case admission.Scheduled:
		a.scheduled(rec, route)
	default:
		if a.verdict.offence == "" {
			a.report.ReservedFrames++
			a.judged.Role = Reserved
		}
		a.charge(rec, nil)
	}
	if a.OnFrame != nil {
		a.publish(&before)
	}
	if a.verdict.stirred {
		a.followReload()
		a.recount()
	}
}

func (a *Auditor) scheduled(rec *canlog.Record, route admission.Route) {
	for _, sharer := range a.plan.Sharers(route) {
		if a.plan.Network.Servers[sharer.Index].Node == a.verdict.sender {
			route = sharer
		}
	}
	a.judged.Role, a.judged.Stream = Granted, route.Index
	if a.plan.BusPlace(route.Index) < 0 {
		a.judged.Role = Unjudged
		a.report.Unjudged++ // A later file has changed its server.
		return
	}
	s, server := &a.streams[route.Serial], &a.report.Servers[route.Index]
	if a.plan.Network.Servers[route.Index].Kind.Limited() {
		a.judged.Role = Express
		if !codec.Continues(s.Codec, &a.frame) {
			a.report.Express++
		}
	}
	a.charge(rec, server)
	a.decode(rec, s, server)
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
		a.fault(rec, wrongFormat)
	case err != nil:
		server.Undecodable++
		a.fault(rec, "does not decode: "+err.Error())
	case complete && !s.Fit(message):
		server.Undecodable++
		a.fault(rec, tooLong)
	case complete:
		a.deliver(rec, server)
	}
}

// deliver counts the message in hand.
func (a *Auditor) deliver(rec *canlog.Record, server *Server) {
	server.Decoded, server.last = server.Decoded+1, a.message
	if a.OnFrame != nil {
		a.judged.Message = new(a.message)
	}
	if a.OnMessage != nil {
		a.OnMessage(rec, a.message)
	}
}

// pace is the time that a capture's clock must resolve: a cycle or, with no master, the shortest period.
func pace(plan *admission.Plan) time.Duration {
	if !plan.Network.NoMaster {
		return plan.Cycle
	}
	shortest := network.Forever
	for _, s := range plan.Network.Servers {
		shortest = min(shortest, s.Period)
	}
	return shortest
}

// Report ends the audit. The clock is that of the capture's timestamps.
func (a *Auditor) Report(clock *cadence.Clock) *Report {
	a.convict()
	a.master.Reset(a.now) // That closes the last cycle.
	a.collect()
	r, timed := &a.report, clock.Flaw() == "" && clock.Tick() <= pace(a.plan)/coarsest
	r.Doubled += int64(a.master.Stats().DoubledFrames)
	serial := 0
	for i := range r.Servers {
		s := &r.Servers[i]
		for range a.plan.Network.Servers[i].Messages {
			s.Incomplete += int64(a.streams[serial].decoder.Incomplete())
			serial++
		}
		if !timed {
			s.TooFast = 0
		}
	}
	if timed {
		r.Findings = append(r.Findings, a.hasty...)
	} else {
		r.Broken = r.Broken[:0]
	}
	r.complete(a.plan, a.cycle.lengths, timed)
	return r
}
