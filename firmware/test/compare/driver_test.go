package compare

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// driver is the command line of a built ../driver.c.
type driver struct {
	name    string
	command []string
}

// begin skips a test unless the Makefile runs it.
func begin(t *testing.T) {
	if os.Getenv("FIRMWARE_SANITIZED") == "" {
		t.Skip("needs C compilers: run make -C firmware test")
	}
	t.Parallel()
}

// compile runs the compiler whose command line is in an environment variable.
func compile(t *testing.T, variable string, args ...string) {
	t.Helper()
	words := strings.Fields(os.Getenv(variable))
	require.NotEmpty(t, words, variable)
	out, err := exec.CommandContext(t.Context(), words[0], append(words[1:], args...)...).CombinedOutput()
	require.NoError(t, err, "%s", out)
}

// build makes the drivers for some exported headers, whose prefixes must be n0, n1 and so on.
func build(t *testing.T, headers ...[]byte) (sanitized, m3 driver) { return buildAs(t, "", headers...) }

// buildAs is build for the classic node, or with the suffix _FD for the other.
func buildAs(t *testing.T, suffix string, headers ...[]byte) (sanitized, m3 driver) {
	if len(headers) == 0 {
		headers = append(headers, newSubject(t, 0).header)
	}
	dir := t.TempDir()
	text := append(bytes.Join(headers, nil), "#define NODES(X)"...)
	for i := range headers {
		text = fmt.Appendf(text, " X(n%d)", i)
	}
	require.NoError(t, os.WriteFile(filepath.Join(dir, "nodes.h"), append(text, '\n'), 0o600))
	sanitized = driver{"sanitized" + suffix, []string{filepath.Join(dir, "sanitized")}}
	m3 = driver{"Cortex-M3" + suffix, []string{"qemu-arm", filepath.Join(dir, "m3")}}
	compile(t, "FIRMWARE_SANITIZED"+suffix, "-I", dir, "-o", sanitized.command[0], "../driver.c")
	compile(t, "FIRMWARE_M3"+suffix, "-I", dir, "-o", m3.command[1], "../driver.c", "-lgcc")
	return sanitized, m3
}

// script is a list of calls, and the results that the Go code had.
type script struct {
	calls []byte
	want  []record

	// after holds, for each of want, the number of calls so far.
	after []int
}

func (s *script) len() int { return len(s.calls) / recordBytes }

func (s *script) call(r record) { s.calls = r.append(s.calls) }

func (s *script) expect(r record) {
	clear(r.data[min(r.size, 8):])
	s.want, s.after = append(s.want, r), append(s.after, s.len())
}

func (s *script) callWire(kind uint8, value uint32, f *wire.Frame) {
	first, more := withWire(kind, value, f)
	for _, r := range append(more, first) {
		s.call(r)
	}
}

func (s *script) expectWire(kind uint8, f *wire.Frame) {
	first, more := withWire(kind, 0, f)
	if f.IsRemote() {
		first.data = can.Data{}
	}
	for _, r := range append([]record{first}, more...) {
		s.expect(r)
	}
}

// run returns what the C code does with the calls.
func (s *script) run(t *testing.T, d driver) []record {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), d.command[0], d.command[1:]...)
	var stderr strings.Builder
	cmd.Stdin, cmd.Stderr = bytes.NewReader(s.calls), &stderr
	out, err := cmd.Output()
	require.NoError(t, err, "%s build: %s", d.name, &stderr)
	got := make([]record, len(out)/recordBytes)
	for i := range got {
		got[i] = readRecord(out[i*recordBytes:])
	}
	return got
}

// check fails at the first result that differs.
func (s *script) check(t *testing.T, d driver) {
	t.Helper()
	got := s.run(t, d)
	for i, want := range s.want[:min(len(s.want), len(got))] {
		if got[i].meets(want) {
			continue
		}
		t.Fatalf("%s build, call %d:\n%sGo: %v\nC:  %v", d.name, s.after[i], s.history(i), want, got[i])
	}
	require.Len(t, got, len(s.want))
}

// history lists the calls that led to a result, and the results that agreed.
func (s *script) history(result int) string {
	var out strings.Builder
	first := max(0, s.after[result]-*shown)
	next := result
	for next > 0 && s.after[next-1] > first {
		next--
	}
	for i := first; i < s.after[result]; i++ {
		fmt.Fprintln(&out, readRecord(s.calls[i*recordBytes:]))
		for ; next < result && s.after[next] == i+1; next++ {
			if r := s.want[next]; r.kind != callReceive && r.kind != resultWait {
				fmt.Fprintln(&out, "        →", r)
			}
		}
	}
	return out.String()
}
