//go:build release

package release

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var logLine = regexp.MustCompile(`\((\d+)\.(\d{6})\) \S+ (\w+)#(\w*)`)

// capture returns a simulated bus in the form that testdata/replay.c reads.
func (tr tree) capture(t *testing.T, file string) string {
	dir := t.TempDir()
	run(t, dir, tr.program(t, "mserver"), "sim", file, "--duration", "2s", "--log", "bus.log")
	return replayable(read(t, dir, "bus.log"))
}

func replayable(log string) string {
	var out strings.Builder
	for _, frame := range logLine.FindAllStringSubmatch(log, -1) {
		id := frame[3]
		if len(id) == 8 {
			id = fmt.Sprintf("%X%s", id[0]-'0'+8, id[1:]) // Bit 31 marks 29 bits.
		}
		fmt.Fprintf(&out, "%s%s %s %d %s\n", frame[1], frame[2], id, len(frame[4])/2, frame[4])
	}
	return out.String()
}

// compile builds a program with the tree's firmware and the header in dir, as strictly as the release did.
func (tr tree) compile(t *testing.T, dir, source string) string {
	firmware, err := filepath.Glob(tr.dir + "/firmware/*.c")
	require.NoError(t, err)
	program := filepath.Join(dir, tr.name+"-"+filepath.Base(source)+".bin")
	run(t, dir, slices.Concat(strings.Fields("cc -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Werror -I."),
		[]string{"-I", tr.dir + "/firmware", "-o", program, source}, firmware)...)
	return program
}

func TestExportedHeaderWorksWithTodaysFirmware(t *testing.T) {
	t.Parallel()
	old, now, dir := released(t), today(t), t.TempDir()
	file := old.dir + "/firmware/example/net.yaml"
	run(t, dir, old.program(t, "mserver"), "export", "c", file, "--node", "ecu", "-o", "ecu.h")
	now.compile(t, dir, old.dir+"/firmware/example/socketcan.c")

	source, err := filepath.Abs("testdata/replay.c")
	require.NoError(t, err)
	withOld, withNew := old.compile(t, dir, source), now.compile(t, dir, source)
	for _, master := range []tree{old, now} {
		capture := master.capture(t, file)
		replay := func(program string) string {
			cmd := exec.Command(program)
			cmd.Stdin = strings.NewReader(capture)
			out, err := cmd.Output()
			require.NoError(t, err)
			return string(out)
		}
		got := replay(withNew)
		assert.Equal(t, replay(withOld), got, "under the %s master", master.name)
		// A request comes every 20 ms, and one in twenty gets a heartbeat and an answer of two frames.
		assert.InDelta(t, 100, strings.Count(got, "request"), 5)
		assert.Equal(t, 10, strings.Count(got, "answer"))
		assert.Equal(t, 5, strings.Count(got, "heartbeat"))
		assert.Contains(t, got, "end 1 0")
	}
}
