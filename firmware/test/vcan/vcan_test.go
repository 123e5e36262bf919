package vcan

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// patience only ends a test that would hang.
const patience = 3 * time.Minute

// program is a running program whose output is read line by line.
type program struct {
	t     *testing.T
	cmd   *exec.Cmd
	input io.Writer
	lines *bufio.Scanner
}

func start(t *testing.T, name string, args ...string) *program {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	cmd := exec.CommandContext(ctx, filepath.Join(os.Getenv("FIRMWARE_BIN"), name), args...)
	cmd.Stderr = t.Output()
	input, err := cmd.StdinPipe()
	require.NoError(t, err)
	output, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		cancel()
		_ = cmd.Wait()
	})
	return &program{t, cmd, input, bufio.NewScanner(output)}
}

// next returns the next line that starts with prefix.
func (p *program) next(prefix string) string {
	for p.lines.Scan() {
		if line := p.lines.Text(); strings.HasPrefix(line, prefix) {
			return line
		}
	}
	require.FailNow(p.t, "the output ended", "%s did not print %q", p.cmd.Path, prefix)
	return ""
}

func (p *program) stop() {
	require.NoError(p.t, p.cmd.Process.Signal(os.Interrupt))
	require.NoError(p.t, p.cmd.Wait())
}

// request makes the Go node send messages of every size, and returns what each node must print.
func request(t *testing.T, host *program, random *rand.Rand) (requests, answers []string) {
	for i := range 45 {
		data, inverted := make([]byte, i%9), make([]byte, i%9)
		for k := range data {
			data[k] = byte(random.Uint32())
			inverted[k] = ^data[k]
		}
		requests, answers = append(requests, fmt.Sprintf("200#%X", data)), append(answers, fmt.Sprintf("100#%X", inverted))
		_, err := fmt.Fprintln(host.input, requests[i])
		require.NoError(t, err)
	}
	return requests, answers
}

func TestExample(t *testing.T) {
	if os.Getenv("FIRMWARE_BIN") == "" {
		t.Skip("needs SocketCAN and a C compiler: run make -C firmware test-vcan")
	}
	const net, bus = "../../example/net.yaml", "vcan0"
	random := rand.New(rand.NewPCG(1, 1))
	ecu := start(t, "example", bus)
	ecu.next("no master")
	host := start(t, "nnode", "run", net, "--node", "host", "--bus", bus, "--app", "-")

	// The second round's requests wait in their queue through the loss of the master.
	for range 2 {
		requests, answers := request(t, host, random)
		master := start(t, "mserver", "run", net, "--bus", bus)
		ecu.next("scheduled")
		for i := range requests {
			require.Equal(t, requests[i], ecu.next("200#"))
			require.Equal(t, answers[i], host.next("100#"))
		}
		require.NotEqual(t, host.next("18FF0001#"), host.next("18FF0001#"))
		master.stop()
		ecu.next("no master")
	}

	text, err := os.ReadFile(net)
	require.NoError(t, err)
	other := filepath.Join(t.TempDir(), "other.yaml")
	require.NoError(t, os.WriteFile(other, []byte(strings.Replace(string(text), "0x200", "0x201", 1)), 0o600))
	start(t, "mserver", "run", other, "--bus", bus)
	ecu.next("mismatched")
}
