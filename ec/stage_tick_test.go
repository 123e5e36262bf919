package ec_test

import (
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/wire"
)

func (s *stage) listener() ec.TickListener {
	if !s.has("ticks") {
		return nil
	}
	return s
}

func (s *stage) Release(_ time.Duration, message *wire.Frame, _ bool) {
	s.say("delivers %s", message.Append(nil))
}

func (s *stage) Tick(t *ec.Tick) {
	text := fmt.Sprint("tick ", t.Count)
	if t.Skipped > 0 {
		text += fmt.Sprint(", skipped ", t.Skipped)
	}
	if len(t.Missing) > 0 {
		text += fmt.Sprint(", missing ", t.Missing)
	}
	if len(t.Due) > 0 {
		text += fmt.Sprint(", due ", t.Due)
	}
	s.say("%s", text)
}

func (s *stage) answer() {
	if err := s.node.Answer(uint64(s.number("tick", 0)), ec.WireMessage{Frame: wire.FromCAN(frame(s.args[0])), At: s.now}); err != nil {
		s.say("refuses it")
	}
	s.step()
}

// nodeCounts returns those of one of the node's servers, or of another node's sync server.
func (s *stage) nodeCounts(place int) reflect.Value {
	if own, ok := s.node.Queue(place); ok {
		return reflect.ValueOf(own)
	}
	all := s.node.Stats().Sync
	return reflect.ValueOf(all[slices.IndexFunc(all, func(other ec.SyncStats) bool { return other.Server == &s.plan.Network.Servers[place] })])
}
