package canlog

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/rig/fixture"
	"github.com/servercan/servercan/wire"
)

// logs maps a log to its records, written as "time channel frame".
var logs = []struct{ name, log, want string }{
	{"log", "# note\n(1.000001) can0 123#AB R\n(1.5) can1 00000123#R2\n(2) can0 123##1AA\n(3.0) can0 20000004#0004\n",
		"1.000001s can0 123#AB|1.5s can1 00000123#R2|2s can0 123##1AA|3s can0 error"},
	{"bare frames and CR", "123#11.22\r7ff#\r", "-  123#1122|-  7FF#"},
	{"screen", " can0 RX - - 123 [2] 41 23 'A#'\n can0 20000004 [8] 00 04 00 00 00 00 00 00 ERRORFRAME\n\tcontroller-problem{rx-error-warning}\n" +
		" can0 123 [4] remote request\n can0 123 [02] 01 02\n can0 001 [1] 00000011\n",
		"- can0 123#4123|- can0 error|- can0 123#R4|- can0 123##00102|- can0 001#03"},
	{"screen date", " (1970-01-01 00:01:00.250000) can0 123 [0]\n", "1m0.25s can0 123#"},
	{"screen from zero", "(000.000000) c 001 [0]\n(000.200000) c 001 [0]\n(000.300000) c 001 [0]\n", "0s c 001#|200ms c 001#|300ms c 001#"},
	{"screen differences", "(000.000000) c 001 [0]\n(000.200000) c 001 [0]\n(000.100000) c 001 [0]\n", "0s c 001#|200ms c 001#|300ms c 001#"},
	{"ASC", "date Mit M\xE4r 3 10:00:00 2021\nbase hex  timestamps absolute\n// 1 2 Rx\n0.0 Start der Messung\n0.1 1 Statistic: D 0 R 0\n" +
		"0.1 CAN 1 Status:chip status error active\n0.2 1 12x TxRq d 0\n0.3 1 12x Tx d 1 FF\n0.4 2 ABC Rx d 1 01 Length = 1 BitCount = 2 ID = 256\n" +
		"0.5 1 ErrorFrame Flags = 0xe\n0.6 1 12 Rx r\n0.7 CANFD 1 Rx 12 Name 1 0 1 1 AA 1 1 3000 0\n0.8 CANFD 1 Rx 12 0 0 1 1 AA 1 1 0 0\nEnd TriggerBlock\n",
		"300ms 1 00000012#FF|400ms 2 100#01|500ms 1 error|600ms 1 012#R|700ms 1 012##1AA|800ms 1 012#AA"},
	{"ASC decimal, relative", "base dec timestamps relative\n0.1 1 256 Rx d 2 255 16\n0.1 1 Statistic: D 0\n0.1 1 16 Rx d 0\n", "100ms 1 100#FF10|300ms 1 010#"},
	{"ASC with no header", "0.1 1 256 Rx d 2 255 16\n", "100ms 1 100#FF10"},
	{"ASC events, a named channel", "base hex\n1.0 1 J1939TP FEE3p 6 0 0 - Rx d 9 1 2 3 4 5 6 7 8 9\n1.1 L1 2d Rx 1 00\n1.2 can0 12 Rx d 0\n", "1.2s can0 012#"},
	{"ASC decimal with CAN FD in hex", "base dec\n1.0 CANFD 2 Rx fc Name 1 0 9 12 0 0 0 0 0 0 0 0 0 0 0 ff 1 1 3000\n", "1s 2 0FC##10000000000000000000000FF"},
	{"colours", " \x1B[1m\x1B[31mcan0\x1B[0m  123   [1]  11\n\x1B[0m", "- can0 123#11"},
	{"no-break spaces", "base hex\n0.1\u00A01\xA012 Rx d 0\n", "100ms 1 012#"},
	{"comments, joined files", "// a\n(1.0) c 001#11 // b\n\uFEFF002#22 # c\n", "1s c 001#11|-  002#22"},
	{"TRC in lower case", ";$columns=n,o,t,i,d,l,d\n1 1.0 dt 01ab rx 1 aa\n", "1ms  1AB#AA"},
	{"TRC 1.0", ";##\n1) 18 0001 1 AA\n2) 19 FFFFFFFF 4 00 00 00 08 BUSHEAVY\n3) 20 0100 3 RTR\n", "18ms  001#AA|20ms  100#R3"},
	{"TRC 1.1", "1) 1.5 Rx 00000100 1 AA\n2) 2.0 Warng FFFFFFFF 4 00 00 00 08\n3) 3.0 Error 0008 4 00 19 08 08\n", "1.5ms  00000100#AA|3ms  error"},
	{"TRC 1.2", ";$FILEVERSION=1.2\n1) 1.001 2 Rx 0100 1 AA\n", "1.001ms 2 100#AA"},
	{"TRC 1.3", ";$FILEVERSION=1.3\n1) 1.001 2 Tx 0100 - 1 AA\n", "1.001ms 2 100#AA"},
	{"TRC 2.0", ";$COLUMNS=N,O,T,I,d,l,D\n1 1.0 DT 0100 Rx 1 AA\n2 2.0 ST Rx 00 00 00 08\n3 3.0 ER Rx 04 00 02 00 00\n4 4.0 RR 0100 Rx 3\n5 5.0 FB 0100 Rx 1 AA\n",
		"1ms  100#AA|3ms  error|4ms  100#R3|5ms  100##1AA"},
	{"screen CAN FD", " can0 RX B E 123 [12] 01 02 03 04 05 06 07 08 09 0A 0B 0C\n", "- can0 123##30102030405060708090A0B0C"},
	{"a few differences", "(000.000000) c 001#\n(000.010001) c 001#\n(000.010002) c 001#\n", "0s c 001#|10.001ms c 001#|20.003ms c 001#"},
	{"ASC before the trigger, no x", "base hex\n-0.2 1 12 Rx d 0\n0.1 1 CF00400 Rx d 0\n", "-200ms 1 012#|100ms 1 0CF00400#"},
	{"TRC with a length code", ";$COLUMNS=O,T,I,L,D\n-1.0 BI 0100 9 1 2 3 4 5 6 7 8 9 A B C\n2.0 DT 00000100 14 1 2 3 4 5 6 7 8\n",
		"-1ms  100##30102030405060708090A0B0C|2ms  00000100#0102030405060708"},
	{"SavvyCAN", "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2\n-5,000001A0,false,Rx,0,1,11,00,\n7,000001A0,true,Tx,1,12,1,2,3,4,5,6,7,8,9,A,B,C\n",
		"-5µs 0 1A0#11|7µs 1 000001A0##00102030405060708090A0B0C"},
	{"SavvyCAN, old, from a spreadsheet", "\"Time Stamp\";ID;Extended;Bus;LEN;D1;D2\r\n5;\"1A0\";FALSE;0;2;1;FF\r\n;;;\r\n", "5µs 0 1A0#01FF"},
	{"SavvyCAN, from pandas", "sep=,\nD2,LEN,Time Stamp,D1,ID,Extended\n22.0,2.0,5.0,11,1A0,False\n", "5µs  1A0#1122"},
	{"python-can", "timestamp,arbitration_id,extended,remote,error,dlc,data\n1e-05,0x1a0,0,0,0,2,Af8=\n0.5,0x1,1,1,0,3,\n0.6,0x0,0,0,1,0,\n",
		"10µs  1A0#01FF|500ms  00000001#R3|600ms  error"},
	{"BUSMASTER at midnight", "***BUSMASTER Ver 3.2.2***\n***HEX***\n23:59:59:9990 Rx 1 0x1A0 s 1 FF\n00:00:00:0010 Tx 2 0x1 xr 2\n00:00:00:0020 Rx 1 0x2 s-fd 1 AA\n00:00:00:0030 Rx 1 ERR stuff\n",
		"23h59m59.999s 1 1A0#FF|24h0m0.001s 2 00000001#R2|24h0m0.002s 1 002##0AA|24h0m0.003s 1 error"},
	{"BUSMASTER decimal, relative", "***DEC***\n***RELATIVE MODE***\n00:00:00:0100 Rx 1 416 s 1 255\n00:00:00:0100 Rx 1 416 s 0\n", "10ms 1 1A0#FF|20ms 1 1A0#"},
	{"BUSMASTER from SavvyCAN", "***BUSMASTER Ver 3.2.0***\n00:00:01:010 Rx 1 0x1A0 s 0\n0:0:2:5 Rx 1 000001A0 s 12 1 2 3 4 5 6 7 8 9 A B C\n",
		"1.01s 1 1A0#|2.005s 1 1A0##00102030405060708090A0B0C"},
	{"before 1970", "(-1700000000.5) c 001#\n", "-472222h13m20.5s c 001#"},
	{"CANHacker", "Time   ID     DLC Data    Comment\n59,990 1A0 1 11 a note\n00,010 000001A0 0\n", "59.99s  1A0#11|1m0.01s  000001A0#"},
	{"TRC 2.1", ";$COLUMNS=O,T,B,I,d,R,L,D\r\n1.0 DT 2 0100 Rx - 1 AA\r\n2.0 EV 1 text\r\n", "1ms 2 100#AA"},
}

func readAll(r *Reader) string {
	var got []string
	for r.Next() {
		rec := r.Record()
		at, what := "-", wire.FromCAN(rec.Frame).String()
		if rec.HasTime {
			at = rec.Time.String()
		}
		switch rec.Kind {
		case Error:
			what = "error"
		case FD:
			what = rec.FD.String()
		}
		got = append(got, at+" "+rec.Channel+" "+what)
	}
	return strings.Join(got, "|")
}

func TestFormats(t *testing.T) {
	for _, s := range logs {
		t.Run(s.name, func(t *testing.T) {
			r := NewReader(strings.NewReader(s.log), "f")
			require.Equal(t, s.want, readAll(r))
			require.NoError(t, r.Err())
			require.Zero(t, r.Summary().Unreadable, r.Summary().Warnings)
		})
	}
}

func TestSummary(t *testing.T) {
	r := NewReader(strings.NewReader("(2.01) a 001#\n(2.01) b 001#\n(1.00) a 001#\n"+strings.Repeat("(3.0) a 001#1\n", 30)), "f")
	readAll(r)
	s := r.Summary()
	require.Len(t, s.Warnings, maxWarnings+1)
	require.Contains(t, s.Warnings[0], `f:4: skipped "(3.0) a 001#1": the data`)
	s.Warnings = nil
	require.Equal(t, Summary{Format: CandumpLog, Channels: []string{"a", "b"}, Data: 3, Unreadable: 30}, s)
}

func TestASpoiltFrameIsNeverTakenForAnEvent(t *testing.T) {
	for _, line := range []string{"0,1,2 1 12 Rx d 0", "1 12 Rx d 0", "0.1 1 my name Rx d 0", "0.1 ? ? 12 Rx d 0", "0.1 1 12 Rx d 2 00",
		"0.1 CANF", "0.1 1 1A", "0.1 CANFD 1 Qx 12", "words", "0.1 1 ACC Rx d 0", "0.1 1 EEC1 Rx d 0", "0.1 CANFD 1 Rx 12 1 0 9 12 00"} {
		r := NewReader(strings.NewReader("base hex\n0.0 1 1 Rx d 0\n"+line+"\n"), "f")
		readAll(r)
		require.EqualValues(t, 1, r.Summary().Unreadable, line)
		require.Contains(t, r.Summary().Warnings[0], "f:3: ")
	}
}

func TestEveryLineIsCounted(t *testing.T) {
	r := NewReader(strings.NewReader("a title\nbase hex\n0.0 Start of measurement\n0.1 1 1 Rx d 0\n0.2 CANXL 1 Rx XLFF\n0.3 L1 2d Rx 1 00\n0.4 what\n"), "f")
	readAll(r)
	s := r.Summary()
	require.Equal(t, []int64{1, 1, 1, 1, 2}, []int64{s.Data, s.Events, s.XL, s.OtherBus, s.Unreadable})
	require.Contains(t, s.Warnings[2], "passed over 1 CAN XL frame and 1 non-CAN packet")

	r = NewReader(strings.NewReader("1 1.0 DT 1 18FECA00 Rx - 9 1 2 3 4 5 6 7 8 9\n2 2.0 DT 1 0100 Rx - 0\n"), "f")
	require.Equal(t, "2ms 1 100#", readAll(r))
	require.EqualValues(t, 1, r.Summary().Joined)
}

func TestALogGoesOnAfterDamage(t *testing.T) {
	const first, second = "(1.0) c 001#11\n", "(2.0) c 002#22\n"
	hole := strings.Repeat("\x00", 200_000)
	for _, c := range []struct {
		log, warning string
		unread       int64
	}{
		{first + second + hole, "f:3: skipped a run of NUL", 0},
		{first + hole + second, "f:2: skipped a run of NUL", 0},
		{first + "(1.5) c 0" + hole + second, "f:2: skipped a run of NUL", 1},
		{first + strings.Repeat("\xFF", 200_000) + "\n" + second, "64 KiB", 1},
	} {
		r := NewReader(strings.NewReader(c.log), "f")
		require.Equal(t, "1s c 001#11|2s c 002#22", readAll(r))
		require.NoError(t, r.Err())
		require.Contains(t, r.Summary().Warnings[0], c.warning)
		require.Equal(t, c.unread, r.Summary().Unreadable)
	}
}

func TestRelativeTimesThatOnlyRiseAreNotSummed(t *testing.T) {
	log := "base hex timestamps relative\n"
	for i := range 50 {
		log += fmt.Sprintf("0.%02d 1 12 Rx d 0\n", i)
	}
	r := NewReader(strings.NewReader(log), "f")
	require.True(t, strings.HasSuffix(readAll(r), "|490ms 1 012#"))
	require.Contains(t, r.Summary().Warnings[0], "only rise")
}

func TestOnlyOneChannel(t *testing.T) {
	const log = "(000.000000) a 001#\n(000.200000) b 002#\n(000.100000) a 001#\n"
	r := NewReader(strings.NewReader(log), "f")
	r.Only("a")
	require.Equal(t, "0s a 001#|300ms a 001#", readAll(r), "differences of other channels still count")
	r = NewReader(strings.NewReader(log), "f")
	r.Only("c")
	require.False(t, r.Next())
	require.ErrorContains(t, r.Err(), `choose one of ["a" "b"]`)
}

func TestRefusals(t *testing.T) {
	for log, want := range map[string]string{
		"": "no CAN frames", "time,id\n1,2\n": "f:2:", "LOGG\x90\x00\x00\x00": "cut off", "\x1F\x8B\x08": "cut off", "t,id,a,b\n": "give it the columns", "MDF     4.10": "can_logconvert f ",
		"<?xml version=\"1.0\"?>\n<AUTOSAR>": "ARXML", "<NetworkDefinition>": "KCD", "@ TEXT @ 3 @ 64 @ 0 @ 2 @ 9 @ 00:00:00.009 @\n1,000000\t1\t0004\t1A0\t0\n": "CARBUS",
		"time,id,data\n10,1A0,01\n20,1A0,01\n": "line 1: the times are whole numbers of no stated unit", "FormatVersion=6.0": "canconvert f ", "BO_ 1 A: 8 X": "mserver import f",
		"\xFD7zXZ\x00": "xz -dc f", "***BUSMASTER Ver 3***\n***PROTOCOL J1939***\n": "J1939", "5,000001A0,false,0,0": "no header", strings.Repeat("\x00", 99): "binary",
		"(1.0) c 00242#81:00:00000000#11\n": "only 1 CAN XL frame",
		"base hex\n0.1 1 Engine Rx d 0\n":   "numeric identifiers", strings.Repeat("x", maxLine+1): "64 KiB",
	} {
		r := NewReader(strings.NewReader(log), "f")
		require.False(t, r.Next())
		require.ErrorContains(t, r.Err(), want)
	}
	for _, line := range []string{"", "800#", "1234#", "123#1", "123#11 22", "123#112233445566778899", "123##0", "20000004#", "c 123 [1] 11 22"} {
		_, err := ParseMessage(line, false)
		require.Error(t, err, line)
	}
}

func TestPublicLogs(t *testing.T) {
	for _, f := range fixture.Samples(t, "logs/") {
		r := NewReader(f.Open(t), f.Name)
		ids := map[uint32]bool{}
		var times []time.Duration
		for r.Next() {
			ids[r.Record().Frame.ID] = true
			if r.Record().HasTime {
				times = append(times, r.Record().Time)
			}
		}
		require.NoError(t, r.Err())
		s := r.Summary()
		require.Empty(t, s.Warnings)
		require.InDeltaMapValues(t, f.Counts, countsOf(s, len(ids), times), 0.05, f.Name)
	}
}

func countsOf(s Summary, ids int, times []time.Duration) map[string]float64 {
	counts := map[string]float64{"frames": float64(s.Frames()), "ids": float64(ids)}
	if len(times) > 0 {
		counts["span"], counts["equal_ts"], counts["backward_ts"] = (times[len(times)-1] - times[0]).Seconds(), 0, 0
	}
	for i := 1; i < len(times); i++ {
		if times[i] == times[i-1] {
			counts["equal_ts"]++
		} else if times[i] < times[i-1] {
			counts["backward_ts"]++
		}
	}
	return counts
}

func TestNoAllocation(t *testing.T) {
	frame := can.Frame{ID: 0x12, Length: 1, Data: can.Data{0xAB}}
	line := AppendLine(nil, 1000050*time.Microsecond, "can0", frame)
	require.Equal(t, "(0000000001.000050) can0 012#AB\n", string(line))
	r := NewReader(bytes.NewReader(bytes.Repeat(line, 200)), "f")
	require.Zero(t, testing.AllocsPerRun(100, func() {
		r.Next()
		line = AppendLine(line[:0], time.Second, "can0", frame)
	}))
}

func FuzzReader(f *testing.F) {
	for _, s := range logs {
		f.Add(s.log)
	}
	for _, s := range tables {
		f.Add(s.log)
	}
	f.Add(string(slices.Concat(blfFile(nil, 1), blfFrame(blfMessage, 0, 0), blfFrame(blfFD, 0, 1), blfFrame(blfFD64, 0, 2))))
	for _, log := range binaryLogs() {
		f.Add(string(log))
	}
	f.Fuzz(func(t *testing.T, log string) {
		for r := NewReader(strings.NewReader(log), "f"); r.Next(); {
			require.NoError(t, r.Record().Frame.Validate())
			require.GreaterOrEqual(t, r.Record().Time, earliest)
			require.LessOrEqual(t, r.Record().Time, latest)
			require.LessOrEqual(t, int(r.Record().FD.Length), len(r.Record().FD.Data))
		}
	})
}

func FuzzParseFrame(f *testing.F) {
	f.Add("(1.0) can0 00000123#R2")
	f.Add("can0 123 [1] 11")
	f.Fuzz(func(t *testing.T, line string) {
		if frame, err := ParseMessage(line, false); err == nil {
			again, err := ParseMessage(frame.String(), false)
			require.NoError(t, err)
			require.Equal(t, frame, again)
		}
	})
}

// BenchmarkReader reports the time for one line of a candump log.
func BenchmarkReader(b *testing.B) {
	var log []byte
	for i := range 100_000 {
		frame := can.Frame{ID: uint32(i % 0x800), Length: 8}
		frame.Data.UnpackLittleEndian(uint64(i) * 0x9E3779B97F4A7C15)
		log = AppendLine(log, 1.7e18+time.Duration(i)*251*time.Microsecond, "can0", frame)
	}
	r := NewReader(bytes.NewReader(log), "f")
	b.ReportAllocs()
	for b.Loop() {
		if !r.Next() {
			r = NewReader(bytes.NewReader(log), "f")
		}
	}
}

func TestTwoFramesOnALineAreNotTakenForOne(t *testing.T) {
	for _, line := range []string{"123#00 456#11", "can0 123#00 456#11", "(1.0) can0 123#00 x 456#11"} {
		_, err := ParseMessage(line, false)
		require.ErrorIs(t, err, errTwo, line)
	}
}
