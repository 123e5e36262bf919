package socketcan

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/wire"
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
		`loopback off; sudo ip link set can0 up\]`:                           func(l *link) { l.loopback = true },
		`^\[\]$|gs_usb`:                                                      func(l *link) { l.restarts, l.controller = false, "gs_usb" },
		`^\[\]$|slcan`:                                                       func(l *link) { l.restarts, l.echoes = false, false },
		`has restart-ms 0, so it would`:                                      func(l *link) { l.restarts, l.echoes, l.controller = false, false, "ucan" },
		`cake.* root pfifo_fast`:                                             func(l *link) { l.qdisc = "cake" },
		`txqueuelen 1,.* txqueuelen 10`:                                      func(l *link) { l.queueLength = 1 },
		`not a CAN interface`:                                                func(l *link) { l.isCAN = false },
		`no interface "can0" \(CAN interfaces: can1\)`:                       func(l *link) { l.name = "can1" },
	} {
		l := link{name: "can0", kind: "can", qdisc: "pfifo_fast", isCAN: true, up: true, echoes: true, queueLength: 10, bitrate: 500_000, restarts: true}
		change(&l)
		require.Regexp(t, want, fmt.Sprint(judge([]link{l}, "can0", Options{Bitrate: 500_000}).Findings))
	}
}

func TestJudgeForAnFDBus(t *testing.T) {
	for want, change := range map[string]func(*link){
		`^\[\]$`: func(l *link) { l.dataBitrate = 1_999_999 },
		`data bit rate of 4000000 .* bitrate 500000 dbitrate 2000000 fd on`: func(l *link) { l.dataBitrate = 4_000_000 },
		`is set to 250000 .* bitrate 500000 dbitrate 2000000 fd on`:         func(l *link) { l.bitrate = 250_000 },
		`has CAN FD off.* dbitrate 2000000 fd on`:                           func(l *link) { l.carriesFD = false },
		`cannot carry CAN FD.* another adapter\]`:                           func(l *link) { l.carriesFD, l.knowsFD = false, false },
		`has MTU 16.* mtu 72 up`:                                            func(l *link) { l.kind, l.carriesFD = "vcan", false },
		`does not report its data bit rate`:                                 func(l *link) { l.dataBitrate = 0 },
		`fd-non-iso off`:                                                    func(l *link) { l.nonISO = true },
	} {
		l := link{
			name: "can0", kind: "can", qdisc: "pfifo_fast", isCAN: true, up: true, echoes: true, queueLength: 10, restarts: true,
			bitrate: 500_000, dataBitrate: 2_000_000, carriesFD: true, knowsFD: true,
		}
		change(&l)
		require.Regexp(t, want, fmt.Sprint(judge([]link{l}, "can0", Options{Bitrate: 500_000, FD: true, DataBitrate: 2_000_000}).Findings))
	}
}

func TestDrivers(t *testing.T) {
	for l, want := range map[link]Driver{
		{kind: "vcan"}:                          {},
		{kind: "vxcan"}:                         {},
		{kind: "can"}:                           {Name: "serial", OneBuffer: true, NoEcho: true},
		{kind: ""}:                              {Name: "serial", OneBuffer: true, NoEcho: true}, // slcan before Linux 6.0
		{echoes: true, controller: "mcp251x"}:   {Name: "mcp251x", OneBuffer: true, SPI: true},
		{echoes: true, controller: "mcp251xfd"}: {Name: "mcp251xfd", SPI: true},
		{echoes: true, controller: "flexcan", parentBus: "platform"}: {Name: "flexcan", OneBuffer: true},
		{echoes: true, controller: "m_can", parentBus: "platform"}:   {Name: "m_can"},
		{echoes: true, controller: "m_can", parentBus: "spi"}:        {Name: "m_can", OneBuffer: true, SPI: true},
		{echoes: true, controller: "gs_usb"}:                         {Name: "gs_usb", USB: true},
		{echoes: true, controller: "ES581.4"}:                        {Name: "ES581.4", USB: true},
		{echoes: true, parentBus: "usb"}:                             {USB: true}, // mcba_usb
		{controller: "ucan", parentBus: "usb"}:                       {Name: "ucan", NoEcho: true, USB: true},
		{controller: "ucan"}:                                         {Name: "ucan", NoEcho: true, USB: true},

		{echoes: true, controller: "m_can", longestSegment: 64}:                                                    {Name: "m_can", OneBuffer: true},
		{echoes: true, controller: "m_can", longestSegment: 256, memoryLayout: "\x00\x00\x00\x20\x00\x00\x00\x01"}: {Name: "m_can", OneBuffer: true},
		{echoes: true, controller: "m_can", longestSegment: 256, memoryLayout: "\x00\x00\x00\x01\x00\x00\x00\x20"}: {Name: "m_can"},

		{echoes: true, controller: "xilinx_can", knowsFD: true}:                         {Name: "xilinx_can", OneBuffer: true},
		{echoes: true, controller: "xilinx_can", compatible: "xlnx,axi-can-1.00.a\x00"}: {Name: "xilinx_can", OneBuffer: true},
		{echoes: true, controller: "xilinx_can", compatible: "xlnx,zynq-can-1.0\x00"}:   {Name: "xilinx_can"},
	} {
		require.Equal(t, want, l.driver(), "%+v", l)
	}
}

func TestAnyNameAndBitRateGetAnAnswer(t *testing.T) {
	for _, name := range []string{"", "\x00", "absent9", "%s\n", string(make([]byte, 1<<16))} {
		for _, bitrate := range []wire.Bitrate{math.MinInt, -1, 0, math.MaxInt} {
			require.NotEmpty(t, Inspect(name, bitrate).Findings)
			_, err := Open(name, Options{Bitrate: bitrate})
			require.Error(t, err)
			judge([]link{{name: name, kind: "can", isCAN: true, bitrate: 500_000}}, name, Options{Bitrate: bitrate})
		}
	}
}
