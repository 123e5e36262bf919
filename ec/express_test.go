package ec_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/wire"
)

// alarms offers so many express messages at each of some times, and returns those that leave, with when they do.
func alarms(t *testing.T, keys string, until time.Duration, offers func(now time.Duration) int) (sent []ec.WireMessage, at []time.Duration) {
	n := ec.NewNode(readPlan(t, `
bus: {bitrate: 500k}
servers: [{name: alarm, node: a, kind: express, period: 10ms, `+keys+`, messages: [{id: 0x010, size: 1}]}]`), 0, ec.NodeOptions{}, 0)
	for now := time.Duration(0); now < until; now += 125 * time.Microsecond {
		for range offers(now) {
			_ = n.OfferWire(ec.WireMessage{Frame: wire.Frame{ID: 0x010, Length: 1}, At: now})
		}
		n.Step(now)
		for o := n.PeekWire(); o != nil; o = n.PeekWire() {
			sent, at = append(sent, o.Message), append(at, now)
			n.Pop()
		}
	}
	return sent, at
}

func each10ms(now time.Duration) int {
	if now%(10*time.Millisecond) == 0 {
		return 1
	}
	return 0
}

func TestWhatAnExpressQueueDroppedIsNotHeldAgainstLaterMessages(t *testing.T) {
	sent, _ := alarms(t, "overflow: keep_latest", time.Second, func(now time.Duration) int {
		if now == 0 {
			return 1000
		}
		return each10ms(now)
	})
	assert.Zero(t, sent[len(sent)-1].Early)
}

// The application was held up with its node, and gives the twenty messages that it owes at once.
func TestAnExpressServerMakesUpForTheTurnsThatItMissed(t *testing.T) {
	sent, at := alarms(t, "queue: 32", 4500*time.Millisecond, func(now time.Duration) int {
		switch {
		case now == 1200*time.Millisecond:
			return 21
		case now >= time.Second && now < 1200*time.Millisecond:
			return 0
		}
		return each10ms(now)
	})
	assert.Len(t, sent, 450)
	assert.Equal(t, sent[449].At, at[449])
	for i := 1; i < len(at); i++ {
		assert.GreaterOrEqual(t, at[i]-at[i-1], 9375*time.Microsecond)
	}
}

func TestAnExpressFloodGetsOnlyItsReservation(t *testing.T) {
	sent, _ := alarms(t, "queue: 32", 10*time.Second, func(time.Duration) int { return 1 })
	assert.Len(t, sent, 1000)
}

func TestTheMeanOutlivesTheSum(t *testing.T) {
	var l ec.Latency
	for range 1000 {
		l.Add(1 << 60)
	}
	assert.Equal(t, []time.Duration{1 << 60, math.MaxInt64}, []time.Duration{l.Mean(), l.Sum})
}
