//go:build release

package release

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var logLine = regexp.MustCompile(`\((\d+)\.(\d{6})\) \S+ (\w+)#(?:#(\w))?(\w*)`)

// capture returns a simulated bus in the form that testdata/capture.h reads.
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
		flags := uint64(0)
		if given, err := strconv.ParseUint(frame[4], 16, 4); err == nil {
			flags = given | 4 // ZS_FD_FDF
		}
		fmt.Fprintf(&out, "%s%s %s %X %d %s\n", frame[1], frame[2], id, flags, len(frame[5])/2, frame[5])
	}
	return out.String()
}

// compile builds a program with the tree's firmware and the header in dir, as strictly as the releases did.
func (tr tree) compile(t *testing.T, dir, source string, fd bool) string {
	source, err := filepath.Abs(source)
	require.NoError(t, err)
	firmware, err := filepath.Glob(tr.dir + "/firmware/*.c")
	require.NoError(t, err)
	if fd {
		more, err := filepath.Glob(tr.dir + "/firmware/fd/*.c")
		require.NoError(t, err)
		firmware = slices.Concat([]string{"-DSC_FD=1"}, firmware, more)
	}
	program := filepath.Join(dir, tr.name+"-"+filepath.Base(source)+".bin")
	run(t, dir, slices.Concat(strings.Fields("cc -std=c99 -Wall -Wextra -Wpedantic -Wconversion -Werror -I."),
		[]string{"-I", tr.dir + "/firmware", "-o", program, source}, firmware)...)
	return program
}

// replay returns what a program prints for a capture. Its node must end up scheduled, with no invalid frame.
func replay(t *testing.T, program, capture string) string {
	cmd := exec.Command(program)
	cmd.Stdin = strings.NewReader(capture)
	out, err := cmd.Output()
	require.NoError(t, err)
	assert.Contains(t, string(out), "end 1 0\n")
	return string(out)
}

func TestExportedHeaderWorksWithTodaysFirmware(t *testing.T) {
	each(t, func(t *testing.T, r release) {
		for _, e := range r.ecus {
			beside(t, e.name, func(t *testing.T) { e.compare(t, r.tree(t)) })
		}
	})
}

func (e ecu) compare(t *testing.T, old tree) {
	now, dir := today(t), t.TempDir()
	file := write(t, dir+"/net.yaml", e.network(t, old))
	run(t, dir, old.program(t, "mserver"), "export", "c", file, "--node", "ecu", "-o", "ecu.h")
	if e.name == exampleECU.name {
		now.compile(t, dir, old.dir+"/firmware/example/socketcan.c", false)
	}
	withOld, withNew := old.compile(t, dir, "testdata/"+e.source, e.fd), now.compile(t, dir, "testdata/"+e.source, e.fd)
	for _, master := range []tree{old, now} {
		capture := master.capture(t, file)
		got := replay(t, withNew, capture)
		assert.Equal(t, replay(t, withOld, capture), got, "under the master of %s", master.name)
		for word, least := range e.prints {
			assert.InDelta(t, least, strings.Count(got, word+" "), float64(least)/10, "%s under the master of %s", word, master.name)
		}
	}
}
