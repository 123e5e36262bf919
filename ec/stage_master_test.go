package ec_test

import (
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/protocol/trigger"
	"github.com/servercan/servercan/wire"
)

// watch is what a stage has seen of its master. It shows no grants, since the scheduler is free
// to choose those for spare room.
type watch struct {
	earlyEcho bool
	reader    trigger.Reader
	grants    []int

	// latest names the master's last frame, once a trigger is complete. It is shown if shows is set.
	latest string
	shows  bool

	idleSince time.Duration

	// began holds when the last two triggers began, the earlier first.
	began [2]time.Duration
}

// carry lets a frame's time on the wire pass.
func (s *stage) carry(f wire.Frame) {
	if !s.earlyEcho {
		s.now += s.plan.Network.FrameTime(&f)
	}
	s.idleSince = s.now
}

// transmit puts the master's next frame on the bus, if it has one.
func (s *stage) transmit() bool {
	next := s.master.PeekWire()
	if next == nil || s.takes == 0 {
		return false
	}
	f := *next
	s.master.Pop()
	s.takes--
	switch id := f.ID; s.plan.Route(id).Use {
	case admission.Claim:
		s.latest = "a claim with top nonce bit " + string('0'+rune(f.ID>>17&1))
	case admission.Stop:
		s.latest = "STOP"
	default:
		w, _ := s.words().Read(&f)
		if w.IsFirst() {
			s.began = [2]time.Duration{s.began[1], s.now}
		}
		if t, result := s.reader.Read(w); result == trigger.Complete {
			s.latest, s.grants = "a trigger on "+id.String(), slices.Clone(t.Grants)
		}
	}
	if s.shows && s.latest != "" {
		s.say("sends %s, after %s of idle bus", s.latest, millis(s.now-s.idleSince))
	}
	s.carry(f)
	s.master.SentWire(s.now, &f)
	s.step()
	return true
}

func (s *stage) awaitFrame() {
	s.latest = ""
	for end := s.now + time.Second; s.latest == ""; {
		require.True(s.t, s.advance(end), "the master sends nothing")
	}
}

func (s *stage) next() {
	s.shows = true
	s.awaitFrame()
	s.shows = false
}

func (s *stage) awaitTrigger() {
	for before := s.began; s.began == before; {
		s.awaitFrame()
	}
}

func (s *stage) untilGrant() {
	s.awaitTrigger()
	for end := s.now + time.Second; !slices.Contains(s.grants, s.place(s.args[0])); s.awaitTrigger() {
		require.Less(s.t, s.now, end, "no grant")
	}
}

func (s *stage) useGrants() {
	for _, place := range s.grants {
		m := s.plan.Network.Servers[place].Messages[0]
		var frames [2]wire.Frame
		_, err := codec.Encode(m.Codec, &frames, &wire.Frame{ID: m.ID, Flags: m.Flags()}, 0)
		require.NoError(s.t, err)
		s.hear(frames[0])
	}
	s.grants = nil
}

// busy runs cycles in which every grant is used, each for an empty message.
func (s *stage) busy() {
	var most time.Duration
	for range s.number("cycles", 1) {
		s.awaitTrigger()
		var room time.Duration
		for _, place := range s.grants {
			room += s.plan.Servers[place].Slot
		}
		most = max(most, room)
		s.useGrants()
	}
	s.say("the fullest cycle granted %s", []string{"at most the nominal room", "up to double the nominal room", "too much"}[min((most-1)/s.plan.Room, 2)])
}

func (s *stage) spacing() {
	s.say("the last two triggers began %s apart", millis(s.began[1]-s.began[0]))
}
