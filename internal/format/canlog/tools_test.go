package canlog

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/rig/fixture"
	"github.com/servercan/servercan/wire"
)

// python is Debian's, which has python3-can.
const python = "/usr/bin/python3"

// convert has python-can read one log and write another, each in the format of its suffix.
const convert = `
import can, sys
with can.Logger(sys.argv[2]) as out:
    for message in can.LogReader(sys.argv[1]):
        out(message)
`

func needPythonCAN(t *testing.T) {
	if exec.Command(python, "-c", "import can").Run() != nil {
		t.Skip("python3-can is not installed")
	}
}

func runTool(t *testing.T, name string, args ...string) {
	t.Helper()
	out, err := exec.Command(name, args...).CombinedOutput()
	require.NoError(t, err, "%s", out)
}

func records(t *testing.T, path string) (all []Record) {
	t.Helper()
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	r := NewReader(file, path)
	for r.Next() {
		all = append(all, *r.Record())
	}
	require.NoError(t, r.Err())
	require.Empty(t, damage(r.Summary()))
	return all
}

func requireSame(t *testing.T, want, got []Record) {
	t.Helper()
	require.Len(t, got, len(want))
	for i := range want {
		drift := (want[i].Time - want[0].Time) - (got[i].Time - got[0].Time)
		if want[i].Kind != got[i].Kind || want[i].Frame != got[i].Frame || want[i].FD != got[i].FD || drift.Abs() > 2*time.Microsecond {
			t.Fatalf("want %+v, got %+v, %v apart", want[i], got[i], drift)
		}
	}
}

// randomLog writes a candump log of data and remote frames of both formats, and returns them.
func randomLog(t *testing.T, path string) (all []Record) {
	rng := rand.New(rand.NewPCG(1, 1))
	var log []byte
	at := 1_700_000_000 * time.Second
	for range 500 {
		f := can.Frame{ID: rng.Uint32N(0x800), IsExtended: rng.IntN(2) == 0, IsRemote: rng.IntN(10) == 0}
		if f.IsExtended && rng.IntN(4) > 0 {
			f.ID = rng.Uint32N(1 << 29)
		}
		kind := Remote
		if !f.IsRemote {
			kind, f.Length = Data, uint8(rng.IntN(9))
			f.Data.UnpackLittleEndian(rng.Uint64() & (1<<(8*f.Length) - 1))
		}
		at += time.Duration(100+rng.IntN(5000)) * time.Microsecond
		all, log = append(all, Record{Time: at, Kind: kind, Frame: f}), AppendLine(log, at, "can0", f)
	}
	require.NoError(t, os.WriteFile(path, log, 0o600))
	return all
}

func TestAgainstCANUtils(t *testing.T) {
	if _, err := exec.LookPath("log2asc"); err != nil {
		t.Skip("can-utils is not installed")
	}
	t.Chdir(t.TempDir())
	want := randomLog(t, "in.log")
	for _, options := range [][]string{nil, {"-n"}, {"-f"}} { // as it is, with CRLF, and as CANFD lines
		runTool(t, "log2asc", append(options, "-I", "in.log", "-O", "out.asc", "can0")...)
		requireSame(t, want, records(t, "out.asc"))
	}
	runTool(t, "log2asc", "-I", "in.log", "-O", "out.asc", "can0")
	runTool(t, "asc2log", "-I", "out.asc", "-O", "back.log")
	requireSame(t, want, records(t, "back.log"))

	log, err := os.ReadFile("in.log")
	require.NoError(t, err)
	long := exec.Command("log2long")
	long.Stdin = bytes.NewReader(log)
	screen, err := long.Output()
	require.NoError(t, err)
	require.NoError(t, os.WriteFile("screen.txt", screen, 0o600))
	requireSame(t, want, records(t, "screen.txt"))
}

func TestLogsThatPythonCANWrites(t *testing.T) {
	needPythonCAN(t)
	t.Chdir(t.TempDir())
	want := randomLog(t, "in.log")
	for _, name := range []string{"out.log", "out.asc", "out.csv", "out.blf", "out.log.gz", "out.trc"} {
		runTool(t, python, "-c", convert, "in.log", name)
		if name == "out.trc" { // Its writer leaves out remote frames.
			want = slices.DeleteFunc(want, func(r Record) bool { return r.Kind == Remote })
		}
		requireSame(t, want, records(t, name))
	}
}

// fdLog writes a candump log of CAN FD frames of each length, enough to fill several BLF containers.
func fdLog(t *testing.T, path string) (all []Record) {
	rng := rand.New(rand.NewPCG(2, 2))
	var log []byte
	for i := range 2000 {
		f := wire.Frame{ID: wire.Standard(rng.Uint32N(0x800)), Flags: wire.FD | wire.Flags(rng.IntN(4)), Length: uint8(fdLengths[i%16])}
		if rng.IntN(2) == 0 {
			f.ID = wire.Extended(rng.Uint32N(1 << 29))
		}
		for j := range f.Length {
			f.Data[j] = byte(rng.Uint32())
		}
		log = fmt.Appendf(log, "(1700000000.%06d) can0 %s\n", 1+i*300, f.String())
		all = append(all, Record{Time: time.Duration(i) * 300 * time.Microsecond, Kind: FD, Frame: f.ID.Frame(), FD: f})
	}
	require.NoError(t, os.WriteFile(path, log, 0o600))
	return all
}

func TestCANFDThatPythonCANWrites(t *testing.T) {
	needPythonCAN(t)
	t.Chdir(t.TempDir())
	want := fdLog(t, "in.log")
	for _, name := range []string{"out.log", "out.asc", "out.blf"} {
		runTool(t, python, "-c", convert, "in.log", name)
		requireSame(t, want, records(t, name))
	}
	runTool(t, python, "-c", convert, "in.log", "out.csv")
	for i, got := range records(t, "out.csv") { // It has no flags, so only long frames show as CAN FD.
		if f := want[i].FD; f.Length > 8 {
			f.Flags = wire.FD
			require.Equal(t, f, got.FD)
		}
	}
}

func TestCapturesThatWiresharkWrites(t *testing.T) {
	if _, err := exec.LookPath("editcap"); err != nil {
		t.Skip("wireshark-common is not installed")
	}
	t.Chdir(t.TempDir())
	for _, write := range []func(*testing.T, string) []Record{randomLog, fdLog} {
		want := write(t, "in.log")
		for _, format := range []string{"pcap", "nsecpcap", "pcapng"} {
			runTool(t, "editcap", "-F", format, "in.log", "out")
			requireSame(t, want, records(t, "out"))
		}
	}
	// Wireshark's own reading of the logs that these tests make.
	for name, log := range binaryLogs() {
		require.NoError(t, os.WriteFile("in", log, 0o600))
		if name != "gzip" && name != "blf" {
			runTool(t, "editcap", "-F", "pcapng", "in", "out")
			requireSame(t, records(t, "in"), records(t, "out"))
		}
	}
}

func TestPublicLogsAsPythonCANReadsThem(t *testing.T) {
	needPythonCAN(t)
	for _, f := range fixture.Samples(t, "logs/") {
		if f.Counts["span"] == 0 {
			continue // python-can does not read the screen format.
		}
		t.Run(f.Name, func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile(f.Path)
			require.NoError(t, err)
			// Nor does it read comments in a candump log.
			lines := slices.DeleteFunc(slices.Collect(strings.Lines(string(text))), func(l string) bool { return l[0] == '#' })
			in, out := filepath.Join(t.TempDir(), f.Name), filepath.Join(t.TempDir(), "out.log")
			require.NoError(t, os.WriteFile(in, []byte(strings.Join(lines, "")), 0o600))
			runTool(t, python, "-c", convert, in, out)
			requireSame(t, records(t, out), records(t, f.Path))
		})
	}
}
