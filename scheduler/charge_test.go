package scheduler_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/servercan/servercan/scheduler"
)

func TestALateMessageIsChargedUnlessItsServerIsAhead(t *testing.T) {
	s := with(scheduler.Holdoff, periodic(10*ms))
	before := s.State(0).Clock
	s.Charge(0, 0)
	assert.Equal(t, before+10*ms, s.State(0).Clock)
	s.Charge(0, 0)
	assert.Equal(t, before+10*ms, s.State(0).Clock)
}
