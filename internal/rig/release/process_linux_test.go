//go:build release

package release

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// process is a running program, which writes to the files NAME.out and NAME.log.
type process struct {
	t    *testing.T
	path string
	cmd  *exec.Cmd
	in   io.Writer
}

func start(t *testing.T, dir, name string, command ...string) *process {
	p := &process{t: t, path: filepath.Join(dir, name), cmd: exec.Command(command[0], command[1:]...)}
	out, err := os.Create(p.path + ".out")
	require.NoError(t, err)
	defer out.Close()
	log, err := os.Create(p.path + ".log")
	require.NoError(t, err)
	defer log.Close()
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = dir, out, log
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	p.in, err = p.cmd.StdinPipe()
	require.NoError(t, err)
	require.NoError(t, p.cmd.Start())
	t.Cleanup(func() {
		_, _ = p.cmd.Process.Kill(), p.cmd.Wait() // It may have been stopped.
		if t.Failed() {
			t.Logf("%s:\n%s%s", name, p.out(), p.log())
		}
	})
	return p
}

func (p *process) out() string { return read(p.t, p.path+".out") }
func (p *process) log() string { return read(p.t, p.path+".log") }

// stop returns the summary, which a node with --app - prints after its log.
func (p *process) stop() string {
	require.NoError(p.t, p.cmd.Process.Signal(syscall.SIGINT))
	require.NoError(p.t, p.cmd.Wait())
	text := "\n" + p.log() + p.out()
	return text[max(0, strings.LastIndex(text, "\n{")) : strings.LastIndex(text, "}")+1]
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	// A look may start a program, so a long wait looks less often.
	for began, pause := time.Now(), 30*time.Millisecond; !done(); pause = min(pause*3/2, 250*time.Millisecond) {
		require.Less(t, time.Since(began), 30*time.Second, "gave up waiting until %s", what)
		time.Sleep(pause)
	}
}
