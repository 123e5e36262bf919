package admission_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/servercan/servercan/wire"
)

// One can start just before the trigger and one just before the first granted frame.
func TestTwoLegacyFramesThatLoseToStopLengthenACycle(t *testing.T) {
	longestFrame := wire.Bitrate(500_000).Time(wire.WorstLength(0x7F0, 8))
	p := planOf(t, many("cycle: {length: 3ms}\nlegacy: [{id: 0x7F0, size: 8, period: 100ms}]", 3, "10ms"))
	assert.Equal(t, 3*ms+2*longestFrame, p.LongestCycle)
}
