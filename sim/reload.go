package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/internal/protocol/succession"
	"github.com/servercan/servercan/network"
)

// Reload is a change of the network file during a run. Servers and nodes are known by their names.
// Each keeps the traffic and the host that it first had, and legacy messages and applications stay.
type Reload struct {
	// At is when the leading master is given the file, or as soon after as there is one.
	At   time.Duration
	Plan *admission.Plan

	// Nodes names the nodes that get the file too, and Standby is set if the other master does.
	// A node that is new runs with it from the start.
	Nodes   []string
	Standby bool
}

// reloads plays the user who changes the file, and what the live drivers do off their loops.
type reloads struct {
	first      *admission.Plan
	reloadsDue time.Duration

	// given counts the reloads that were begun. The last is under way while reloading is set.
	given     int
	reloading bool

	// stirred lists the stations that have news of the bus's files.
	stirred []*station

	// streamNamed finds a server's stream. inForce is the plan that the streams are judged by.
	streamNamed map[string]int
	inForce     *admission.Plan
}

// disk is what a station keeps through a restart. Its program's files do not outlast one.
type disk struct {
	file  *admission.Plan
	saved *admission.Roster
	files succession.Files
}

// history is what reloads add to the book of a stream.
type history struct {
	promises []promise
	begun    bool

	// place is the stream's in placedBy, a plan of its node.
	place    int
	placedBy *admission.Plan
}

// promise is a bound that a stream has had since some time. With 0 it has had none.
type promise struct{ since, bound time.Duration }

// cast returns a plan with the servers and nodes of all the files, by which the world keeps its books.
func cast(first *admission.Plan, reloads []Reload) (*admission.Plan, error) {
	if len(reloads) == 0 {
		return first, nil
	}
	all := *first.Network
	all.Servers, all.Nodes = slices.Clone(all.Servers), slices.Clone(all.Nodes)
	for _, r := range reloads {
		if !r.Plan.Valid() {
			return nil, r.Plan.Err()
		}
		n := r.Plan.Network
		for _, node := range n.Nodes {
			if all.NodeIndex(node.Name) < 0 {
				all.Nodes = append(all.Nodes, node)
			}
		}
		for _, s := range n.Servers {
			if !slices.ContainsFunc(all.Servers, func(known network.Server) bool { return known.Name == s.Name }) {
				s.Node = all.NodeIndex(n.Nodes[s.Node].Name)
				all.Servers = append(all.Servers, s)
			}
		}
	}
	for i := range all.Nodes {
		all.Nodes[i].HasControl, all.Nodes[i].ControlID = false, 0 // They may clash, and each station has its own.
	}
	plan := admission.NewPlan(&all)
	if !plan.Valid() {
		return nil, fmt.Errorf("the servers of all the files do not go into one: %w", plan.Err())
	}
	return plan, nil
}

func (w *world) startReloads(first *admission.Plan) {
	w.first, w.reloadsDue = first, never
	if len(w.Reloads) == 0 || w.Native || w.net.NoMaster {
		return
	}
	w.reloadsDue, w.streamNamed = w.Reloads[0].At, map[string]int{}
	for i, s := range w.net.Servers {
		w.streamNamed[s.Name] = i
	}
	w.enforce(first)
}

// masterPlan returns the plan with which a master starts.
func (w *world) masterPlan(s *station) *admission.Plan {
	if s.file == nil {
		s.file = w.first
	}
	s.files = succession.Files{Master: true, Margin: w.Margin, Save: func(r *admission.Roster) error {
		s.saved = r
		return nil
	}}
	plan, _ := s.files.Start(s.file, s.saved) // At worst the bus starts afresh.
	return plan
}

// nodePlan returns the plan with which a node starts, and its index there.
func (w *world) nodePlan(s *station) (*admission.Plan, int) {
	name := w.net.Nodes[s.index].Name
	if s.file == nil {
		s.file = w.first
	}
	s.files = succession.Files{}
	if s.file == w.plan {
		return s.file, s.index
	}
	for i := 0; s.file.Network.NodeIndex(name) < 0; i++ {
		s.file = w.Reloads[i].Plan
	}
	return s.file, s.file.Network.NodeIndex(name)
}

// hearOfFiles takes a station's event.
func (w *world) hearOfFiles(s *station, e ec.Event) {
	switch {
	case w.inForce == nil:
	case e.Kind == ec.LineageHeard:
		w.stirred, w.reloadsDue = append(w.stirred, s), w.now
	case e.Kind == ec.Leads:
		w.enforce(s.master.Plan())
		w.stirred, w.reloadsDue = append(w.stirred, s), w.now
	case s.master != nil && s.master.Role() == ec.Leading && e.Kind == ec.Reloaded:
		w.enforce(s.master.Plan())
		w.conclude("")
	case e.Kind == ec.ReloadFailed:
		s.file = s.master.Plan().Afresh()
		_ = s.files.Keep(s.master.Plan())
		w.conclude(e.Reason)
	}
}

func (w *world) conclude(refusal string) {
	if w.reloading {
		w.result.Refusals, w.reloading = append(w.result.Refusals, refusal), false
	}
}

func (w *world) stepReloads() {
	for _, s := range w.stirred {
		if s.dead {
			continue
		}
		// A master that has taken over reloads the file that its predecessor did not announce.
		takes := s.master != nil && s.master.Role() == ec.Leading && s.files.Waits()
		w.reloading = w.reloading || takes
		if err := w.change(s, nil); err != nil && takes {
			w.conclude(err.Error())
		}
	}
	w.stirred, w.reloadsDue = w.stirred[:0], never
	if w.given == len(w.Reloads) {
		return
	}
	r, leader := w.Reloads[w.given], w.leader
	w.reloadsDue = max(r.At, w.now+w.first.Cycle)
	if w.now < r.At || !leader.runs() || leader.master.Role() != ec.Leading || leader.master.Reloading() {
		return
	}
	w.conclude("its master has stopped")
	w.given, w.reloading = w.given+1, true
	if err := w.change(leader, r.Plan); err != nil {
		w.conclude(err.Error())
		return
	}
	for _, s := range w.all {
		if s.master != nil && s != leader && r.Standby || s.node != nil && slices.Contains(r.Nodes, w.net.Nodes[s.index].Name) {
			s.file = r.Plan
			if !s.dead {
				_ = w.change(s, r.Plan) // It goes on with the file that it has.
			}
		}
	}
}

// change gives a station a file, or with nil lets it act on what it has heard.
func (w *world) change(s *station, file *admission.Plan) (err error) {
	var v succession.View
	var l ec.Lineage
	if s.node != nil {
		v.Running, l = s.node.Plan(), s.node.Lineage()
	} else {
		v.Running, l, v.Leads, v.Leases = s.master.Plan(), s.master.Lineage(), s.master.Role() == ec.Leading, s.master.Stats().Leases
	}
	v.Digest, v.Roster = l.Digest, l.Roster
	var next *admission.Ledger
	if file == nil {
		next, err = s.files.Review(v)
	} else {
		next, err = s.files.Give(file, v)
	}
	if next == nil {
		return err
	}
	if s.node != nil {
		return w.reloadNode(s, next.Plan())
	}
	if err := s.master.Reload(s.read(w.now), next); err != nil {
		return errors.Join(err, s.files.Keep(v.Running))
	}
	s.file = next.Plan().Afresh()
	return nil
}

// reloadNode books the drops of the queues that end.
func (w *world) reloadNode(s *station, next *admission.Plan) error {
	before := s.node.Stats().Queues
	err := s.node.Reload(next)
	after := s.node.Stats().Queues
	for _, q := range before {
		if stream, ok := w.streamNamed[q.Server.Name]; ok && !slices.ContainsFunc(after, func(kept ec.QueueStats) bool { return kept.Key == q.Key }) {
			w.books[stream].Dropped += q.Dropped + q.Pending
		}
	}
	return err
}

// enforce notes the bounds of the plan that the leader now has. A server has none while it differs
// from the one whose traffic is played.
func (w *world) enforce(p *admission.Plan) {
	bounds := make([]time.Duration, len(w.books))
	for i, s := range p.Network.Servers {
		stream := w.streamNamed[s.Name]
		if p.BusPlace(i) >= 0 && p.Network.ServerDigest(s) == w.net.ServerDigest(w.net.Servers[stream]) {
			bounds[stream] = p.Servers[i].Bound
		}
		if b := &w.books[stream]; s.Kind.Ticked() {
			b.JitterBound = max(b.JitterBound, p.TickJitter.Total())
		}
	}
	for i := range min(len(p.Legacy), len(w.net.Legacy)) {
		bounds[len(w.net.Servers)+i] = p.Legacy[i].Bound
	}
	for i, bound := range bounds {
		b := &w.books[i]
		if w.inForce == nil {
			b.Bound = 0
		}
		b.promises, b.Bound = append(b.promises, promise{w.now, bound}), max(b.Bound, bound)
	}
	w.inForce = p
}

// boundSince returns the greatest bound that the stream has had since a time, or 0 if it has been without.
func (b *book) boundSince(at time.Duration) (bound time.Duration) {
	if b.promises == nil {
		return b.Bound
	}
	for _, p := range slices.Backward(b.promises) {
		if p.bound == 0 {
			return 0
		}
		bound = max(bound, p.bound)
		if p.since <= at {
			break
		}
	}
	return bound
}

// begun reports whether a stream's application runs. That of a later file's server starts once its
// node can be served.
func (w *world) begun(stream int) bool {
	if w.inForce == nil || stream >= len(w.net.Servers) {
		return true
	}
	s := w.nodes[w.net.Servers[stream].Node]
	place, b := w.placeOf(s, stream), &w.books[stream]
	if !b.begun && place >= 0 {
		b.begun = stream < len(w.first.Servers) || s.node.State() == ec.Scheduled && s.node.Plan().Roster() != nil && s.node.Plan().BusPlace(place) >= 0
	}
	return b.begun && place >= 0
}

// streamAt returns the stream of a place in a station's plan. For a lease's it is no server's.
func (w *world) streamAt(p *admission.Plan, place int) int {
	switch {
	case w.inForce == nil:
		return place
	case place < 0 || place >= len(p.Servers):
		return len(w.net.Servers)
	}
	return w.streamNamed[p.Network.Servers[place].Name]
}

// placeOf returns a stream's place in its node's plan, or -1.
func (w *world) placeOf(s *station, stream int) int {
	if w.inForce == nil {
		return stream
	}
	b, p := &w.books[stream].history, s.node.Plan()
	if b.placedBy != p {
		b.placedBy = p
		b.place = slices.IndexFunc(p.Network.Servers, func(server network.Server) bool { return server.Name == w.net.Servers[stream].Name })
	}
	return b.place
}

// grantedStreams turns the places of a trigger into streams.
func (w *world) grantedStreams(grants []int) []int {
	for i := 0; w.inForce != nil && i < len(grants); i++ {
		grants[i] = w.streamAt(w.inForce, w.inForce.PlaceOf(grants[i]))
	}
	return grants
}
