package canlog

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/servercan/servercan/wire"
)

const (
	savvyHeader = "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n"
	eightCells  = "1,2,3,4,5,6,7,8"
	eightBytes  = "0102030405060708"
)

// tables is like logs. warning is in the only warning, or empty if there is none.
var tables = []struct {
	name      string
	format    Format
	log, want string
	warning   string
}{
	{"minus the epoch", SavvyCSV, savvyHeader + "-1800000000000000,2A,false,Rx,0,0\n-1799999999990000,2A,false,Rx,0,0\n",
		"-500000h0m0s 0 02A#|-499999h59m59.99s 0 02A#", ""},
	{"a negative time as unsigned", SavvyCSV, savvyHeader + "18446744073709551611,2A,false,Rx,0,0\n", "-5µs 0 02A#", ""},
	{"a clock that starts anywhere", SavvyCSV, savvyHeader + "70000000000000000,2A,false,Rx,0,0\n70000000000000900,2A,false,Rx,0,0\n", "0s 0 02A#|900µs 0 02A#", ""},
	{"seconds under SavvyCAN's header", SavvyCSV, savvyHeader + "0.25,2A,false,Rx,0,0\n0.5,2A,false,Rx,0,0\n", "250ms 0 02A#|500ms 0 02A#", "units of 1s"},
	{"DLC for LEN", SavvyCSV, "Time Stamp,ID,Extended,Bus,DLC,D1\n1,2A,false,0,1,FF\n2,2A,false,0,9," + eightCells + ",9,A,B,C\n3,2A,false,0,15," + eightCells + "\n",
		"1µs 0 02A#FF|2µs 0 02A##0" + eightBytes + "090A0B0C|3µs 0 02A#" + eightBytes, ""},
	{"CAN FD cut to eight bytes", SavvyCSV, savvyHeader + "1,2A,false,Rx,0,16," + eightCells + ",\n2,2A,false,Rx,0,12," + eightCells + ",\n",
		"1µs 0 02A##0" + eightBytes + "0000000000000000|2µs 0 02A##0" + eightBytes + "00000000", "8 of its 16 data bytes"},
	{"python-can with a channel", PythonCSV, "timestamp,arbitration_id,extended,remote,error,dlc,data,channel\n1.5,0x2a,0,0,0,1,/w==,a\n2,0x2a,0,0,0,2,01FF,b\n",
		"1.5s a 02A#FF|2s b 02A#01FF", ""},
	{"CANedge", canedgeCSV, "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;ESI;RTR;DataBytes\n1.5;2;100;1;1;1;0;1;1;0;0;FF\n2;1;100;0;3;0;0;0;0;0;1;\n",
		"1.5s 2 00000100##1FF|2s 1 100#R3", ""},
	{"panda, with its own frames", pandaCSV, "Bus,MessageID,Message,MessageLength,Time\n1,0x2a,0x01ff,2,0.5\n129,0x2b,0x,0,1\n193,0x2c,0x,0,2\n",
		"500ms 1 02A#01FF|1s 1 02B#", ""},
	{"panda with no time", pandaCSV, "Bus,MessageID,Message,MessageLength\n0,0x2a,0xff,1\n", "- 0 02A#FF", ""},
	{"cabana", cabanaCSV, "time,addr,bus,data\n0.5,0x18ff0001,0,0xff\n", "500ms 0 18FF0001#FF", ""},
	{"cabana in decimal", cabanaCSV, "time,addr,bus,data\n0.5,256,0,ff\n", "500ms 0 100#FF", "read as decimal"},
	{"canboat", canboat, "# format=FAST\n1970-01-01T00:00:01.500Z,2,127250,9,255,1,ff\n1970-01-01-00:00:02.250,6,59904,1,35,3,14,f0,01\n" +
		"1970-01-01T01:00:03+01:00,0,262386,0,0,1,00\n1970-01-01T00:00:04Z,3,129029,9,255,9," + eightCells + ",9\n",
		"1.5s  09F11209#FF|2.25s  18EA2301#14F001", "1 joined J1939 message"},
	{"units in the names", otherCSV, "Time (ms);CAN ID (dec);Data (hex)\n1,5;256;1 FF\n", "1.5ms  100#01FF", ""},
	{"bytes from 0, a time of day", otherCSV, "time\tid\tlen\tbyte0\tbyte1\n00:00:01.25\t0100\t2\t0x01\t0xFF\n", "1.25s  100#01FF", ""},
	{"milliseconds since 1970", otherCSV, "ts,id,data\n1800000000000,2A,FF\n", "500000h0m0s  02A#FF", "units of 1ms"},
	{"NumPy's times", otherCSV, "time_s,id,data\n1.250000000e+01,2A,FF\n", "12.5s  02A#FF", ""},
	{"another column", otherCSV, "note,time_us,id,data\n\"a, b\",7,2A,FF\n", "7µs  02A#FF", `not used: "note"`},
	{"joined tables", cabanaCSV, "time,addr,bus,data\n1,0x2a,0,ff\ntime,addr,bus,data\n,,,\nid_hex,data,time_ms\n10,01,2000\n", "1s 0 02A#FF|2s  010#01", ""},
}

func TestTables(t *testing.T) {
	for _, c := range tables {
		t.Run(c.name, func(t *testing.T) {
			r := NewReader(strings.NewReader(c.log), "f")
			require.Equal(t, c.want, readAll(r))
			require.NoError(t, r.Err())
			s := r.Summary()
			require.Equal(t, c.format, s.Format)
			require.Len(t, s.Warnings, min(len(c.warning), 1), s.Warnings)
			require.Contains(t, strings.Join(s.Warnings, ""), c.warning)
		})
	}
}

func TestASpoiltRowIsNeverAFrame(t *testing.T) {
	for start, rows := range map[string][]string{
		savvyHeader + "1,2A,false,Rx,0,0\n":  {"1.7E+15,2A,false,Rx,0,0", "2,2A,false,Rx,0,3,1,2", "2,2A,false,Rx,0,16,1,2", "2,2A,maybe,Rx,0,0", "2,2A,false,Rx,0,65"},
		"time,addr,bus,data\n1,0x2a,0,ff\n":  {"2,0x2a", "2,0x2a,0", "2,0x2a,0,01,02", "2,0x2a,0,102", "2,0x20000000,0,", "2,0x2a,0," + strings.Repeat("00", 65)},
		"time_s,id,b1,b2\n1,2A,1,2\n":        {"2,2A,1,x"},
		"time_s,id,dlc,data\n1,2A,1,FF\n":    {"2,2A,2,FF", "2,2A,1"},
		"00:00:01.000,2,127250,9,255,1,ff\n": {"00:00:02.000,8,127250,9,255,1,ff", "00:00:02.000,2,127250,256,255,1,ff"},
	} {
		for _, row := range rows {
			r := NewReader(strings.NewReader(start+row+"\n"), "f")
			readAll(r)
			require.Equal(t, []int64{1, 0, 1}, []int64{r.Summary().Data, r.Summary().FD, r.Summary().Unreadable}, row)
		}
	}
}

func TestRowsAllocateNothing(t *testing.T) {
	r := NewReader(strings.NewReader(savvyHeader+strings.Repeat("1,2A,false,Rx,0,8,"+eightCells+",\n", 200)), "f")
	require.True(t, r.Next())
	require.Zero(t, testing.AllocsPerRun(100, func() { r.Next() }))
}

func TestLossesAreKeptByIdentifierAndCause(t *testing.T) {
	r := NewReader(strings.NewReader("(1.0) a 001#\n(1.1) a 002#1\n(1.2) b 003#1\n(1.3) a 002#1\n(x) a 004#\n"), "f")
	r.Only("a")
	readAll(r)
	require.Equal(t, []Loss{
		{ID: wire.Standard(2), HasID: true, Cause: errHex.Error(), Line: 2, Lines: 2}, {Cause: errTime.Error(), Line: 5, Lines: 1},
	}, r.Losses())
}
