// Package job runs a program under a CPU reservation: Linux's SCHED_DEADLINE, which is a CBS.
package job

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/servercan/servercan/network"
)

const (
	// grace is how long a retired job may take to exit.
	grace = time.Second

	// longestLine is where a line of a job's output is cut.
	longestLine = 1024

	// gate holds the process until its reservation is in force, and then becomes the program.
	// The command reaches it as arguments, so the shell expands nothing.
	gate = `read _ <&3 && exec "$@" 3<&-`
)

// Spec says what to run, and with how much CPU time in each period.
type Spec struct {
	network.Program
	Env            []string
	Budget, Period time.Duration
}

// Process is a started job. Call Wait and CloseInput on each.
type Process struct {
	cmd                         *exec.Cmd
	gate, input, output, errors *os.File

	// mu keeps signals from a process number that Wait has given back.
	mu     sync.Mutex
	exited bool
}

// Start reserves the CPU for a job, which then waits for [Process.Begin].
// Its errors are short, since they travel on the bus.
func Start(spec Spec) (*Process, error) { return startUnder(reserve, spec) }

func startUnder(reserve func(pid int, budget, period time.Duration) error, spec Spec) (_ *Process, err error) {
	path, err := locate(spec.Program)
	if err != nil {
		return nil, err
	}
	p := &Process{cmd: exec.Command("/bin/sh", append([]string{"-c", gate, "servercan-job", path}, spec.Command[1:]...)...)}
	var gateEnd, stdin, stdout, stderr *os.File
	pipe := func(r, w **os.File) {
		if err == nil {
			*r, *w, err = os.Pipe()
		}
	}
	pipe(&gateEnd, &p.gate)
	pipe(&stdin, &p.input)
	pipe(&p.output, &stdout)
	pipe(&p.errors, &stderr)
	defer closeAll(gateEnd, stdin, stdout, stderr)
	if err == nil {
		p.cmd.Dir, p.cmd.Env, p.cmd.SysProcAttr = spec.Dir, append(os.Environ(), spec.Env...), processAttributes()
		p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr, p.cmd.ExtraFiles = stdin, stdout, stderr, []*os.File{gateEnd}
		err = start(p.cmd)
	}
	if err == nil {
		err = confine(p.cmd.Process.Pid)
		if err == nil {
			err = reserve(p.cmd.Process.Pid, spec.Budget, spec.Period)
		}
		if err != nil {
			p.signal(syscall.SIGKILL)
			_ = p.cmd.Wait() // It was killed.
		}
	}
	if err != nil {
		closeAll(p.gate, p.input, p.output, p.errors)
		return nil, err
	}
	return p, nil
}

func locate(program network.Program) (string, error) {
	if len(program.Command) == 0 {
		return "", errors.New("it has no command")
	}
	name := program.Command[0]
	if strings.Contains(name, "/") && !filepath.IsAbs(name) && program.Dir != "" {
		name = filepath.Join(program.Dir, name)
	}
	path, err := exec.LookPath(name)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, exec.ErrNotFound) {
		return "", errors.New("its program does not exist")
	} else if err != nil {
		return "", errors.New("its program is not executable")
	}
	return path, nil
}

func closeAll(files ...*os.File) {
	for _, f := range files {
		f.Close() // A nil file only gives an error.
	}
}

// Begin lets the program run.
func (p *Process) Begin() {
	_, _ = p.gate.WriteString("\n") // If the process has gone, Wait says so.
}

// Write writes to the job's standard input. It blocks while the job does not read, until Retire.
func (p *Process) Write(line []byte) error {
	_, err := p.input.Write(line)
	return err
}

// CloseInput ends the job's standard input. A job that has not begun then exits.
func (p *Process) CloseInput() { closeAll(p.gate, p.input) }

// Retire sends SIGTERM if asked to, and SIGKILL a second later. The reservation lasts until the
// job exits: Linux does not free that of a sleeping process whose policy is changed.
func (p *Process) Retire(terminate bool) {
	if terminate {
		p.signal(syscall.SIGTERM)
	}
	time.AfterFunc(grace, func() { p.signal(syscall.SIGKILL) })
	// A child that has left the job's group may hold a pipe open for ever.
	for _, f := range []*os.File{p.input, p.output, p.errors} {
		_ = f.SetDeadline(time.Now().Add(2 * grace)) // It may be closed already.
	}
}

func (p *Process) signal(s syscall.Signal) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.exited {
		_ = syscall.Kill(-p.cmd.Process.Pid, s) // The group may be empty by now.
	}
}

// Wait passes on each line of the job's standard output and error until the job has exited and
// both have ended. What the job leaves running is killed.
func (p *Process) Wait(output, errors func(line string)) error {
	var readers sync.WaitGroup
	readers.Go(func() { readLines(p.output, output) })
	readers.Go(func() { readLines(p.errors, errors) })
	awaitExit(p.cmd.Process.Pid)
	p.signal(syscall.SIGKILL)
	p.mu.Lock()
	p.exited = true
	p.mu.Unlock()
	err := p.cmd.Wait()
	readers.Wait()
	return err
}

func readLines(f io.ReadCloser, take func(string)) {
	defer f.Close()
	r := bufio.NewReaderSize(f, longestLine)
	for rest := false; ; {
		line, more, err := r.ReadLine()
		if err != nil {
			return
		}
		if !rest && len(line) > 0 {
			take(string(line))
		}
		rest = more
	}
}
