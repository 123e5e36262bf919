package admission_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// One can start just before the trigger and one just before the first granted frame.
func TestTwoLegacyFramesThatLoseToStopLengthenACycle(t *testing.T) {
	const longestFrame = 135 * 2 * time.Microsecond // 8 bytes on an 11-bit identifier, at 500 kbit/s
	p := planOf(t, many("cycle: {length: 3ms}\nlegacy: [{id: 0x7F0, size: 8, period: 100ms}]", 3, "10ms"))
	assert.Equal(t, 3*ms+2*longestFrame, p.LongestCycle)
}
