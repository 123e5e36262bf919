package e2e

import (
	"bytes"
	"io"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// output collects what a process writes.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(b []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(b)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// lines returns the whole lines so far.
func (o *output) lines() []string {
	lines := strings.Split(o.String(), "\n")
	return lines[:len(lines)-1]
}

// process is a started program. It is killed at the end of the test.
type process struct {
	*rig
	name     string
	cmd      *exec.Cmd
	in       io.WriteCloser
	out, log output
	done     chan struct{}

	// expected is set once the process may end, and quiet if a failure need not show its output.
	expected, quiet bool

	// taken counts the lines of output that expect has checked.
	taken int
}

func (r *rig) start(name string, cmd *exec.Cmd) *process {
	r.t.Helper()
	p := &process{rig: r, name: name, cmd: cmd, done: make(chan struct{})}
	cmd.Stderr, cmd.WaitDelay = &p.log, patience
	if cmd.Stdout == nil {
		cmd.Stdout = &p.out
	}
	var err error
	p.in, err = cmd.StdinPipe()
	require.NoError(r.t, err)
	require.NoError(r.t, cmd.Start())
	go func() {
		defer close(p.done)
		_ = cmd.Wait() // ProcessState has the outcome.
	}()
	r.processes = append(r.processes, p)
	r.t.Cleanup(p.cleanUp)
	return p
}

func (p *process) cleanUp() {
	var last []byte
	if p.t.Failed() && !p.ended() {
		last, _ = p.askStatus(time.Second)
	}
	p.kill()
	assert.NotRegexp(p.t, `DATA RACE|panic: |fatal error: `, p.log.String())
	if p.t.Failed() && !p.quiet {
		out := p.out.String()
		p.t.Logf("== %s\n%s%s%s", strings.Join(p.cmd.Args, " "), p.log.String(), out[max(len(out)-500, 0):], last)
	}
}

func (p *process) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

func (p *process) signal(s syscall.Signal) {
	p.t.Helper()
	require.NoError(p.t, p.cmd.Process.Signal(s), p.name)
}

// freeze returns once SIGSTOP has stopped every thread.
func (p *process) freeze() {
	p.t.Helper()
	p.signal(syscall.SIGSTOP)
	for unix.Waitid(unix.P_PID, p.cmd.Process.Pid, new(unix.Siginfo), unix.WSTOPPED|unix.WEXITED|unix.WNOWAIT, nil) == unix.EINTR {
		continue
	}
}

func (p *process) thaw() { p.signal(syscall.SIGCONT) }

func (p *process) kill() {
	p.expected = true
	_ = p.cmd.Process.Kill() // It may have ended.
	<-p.done
}

func (p *process) awaitExit(status int) {
	p.t.Helper()
	p.expected = true
	p.await("the end of "+p.name, p.ended)
	require.Equal(p.t, status, p.cmd.ProcessState.ExitCode(), "exit status of %s", p.name)
}

func (p *process) said(text string) bool { return strings.Contains(p.log.String(), text) }

func (p *process) awaitLog(text string) {
	p.t.Helper()
	p.await(p.name+" to say: "+text, func() bool { return p.said(text) })
}
