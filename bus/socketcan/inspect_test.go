package socketcan

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestJudge(t *testing.T) {
	for want, change := range map[string]func(*link){
		`^\[\]$`: func(l *link) { l.bitrate = 499_999 },
		`is set to 250000 .* down && .* bitrate 500000`:                      func(l *link) { l.bitrate = 250_000 },
		`is down; run: sudo ip link set can0 up\]`:                           func(l *link) { l.up = false },
		`no bit rate; run: sudo ip link set can0 up type can bitrate 500000`: func(l *link) { l.up, l.bitrate = false, 0 },
		`does not report its bit rate`:                                       func(l *link) { l.kind, l.bitrate = "", 0 },
		`is bus-off .* restart-ms 100`:                                       func(l *link) { l.restarts, l.busOff = false, true },
		`listen-only off`:                                                    func(l *link) { l.listenOnly = true },
		`cake.* root pfifo_fast`:                                             func(l *link) { l.qdisc = "cake" },
		`txqueuelen 1,.* txqueuelen 10`:                                      func(l *link) { l.queueLength = 1 },
		`not a CAN interface`:                                                func(l *link) { l.isCAN = false },
		`no interface "can0" \(CAN interfaces: can1\)`:                       func(l *link) { l.name = "can1" },
	} {
		l := link{name: "can0", kind: "can", qdisc: "pfifo_fast", isCAN: true, up: true, queueLength: 10, bitrate: 500_000, restarts: true}
		change(&l)
		require.Regexp(t, want, fmt.Sprint(judge([]link{l}, "can0", 500_000).Findings))
	}
}
