package job

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/servercan/servercan/network"
)

// These tests need no privilege. Package e2e has those of the reservation itself.
func unreserved(int, time.Duration, time.Duration) error { return nil }

func script(t *testing.T, text string, args ...string) *Process {
	program := network.Program{Command: append([]string{"sh", "-c", text, "sh"}, args...)}
	p, err := startUnder(unreserved, Spec{Program: program, Env: []string{"WORD=given"}})
	require.NoError(t, err)
	t.Cleanup(p.CloseInput)
	return p
}

func finish(p *Process) (output, errors []string, err error) {
	p.Begin()
	err = p.Wait(func(line string) { output = append(output, line) }, func(line string) { errors = append(errors, line) })
	return output, errors, err
}

func TestLinesGoInAndOut(t *testing.T) {
	long := strings.Repeat("x", 3*longestLine)
	p := script(t, `read line; printf '%s\n' "$line" "" "$WORD" "$@"; echo trouble >&2; exit 3`, long, "$HOME; *")
	require.NoError(t, p.Write([]byte("123#00\n")))
	output, errors, err := finish(p)
	require.Equal(t, []string{"123#00", "given", long[:longestLine], "$HOME; *"}, output)
	require.Equal(t, []string{"trouble"}, errors)
	require.EqualError(t, err, "exit status 3")
}

func TestNothingRunsBeforeBeginOrWithoutAReservation(t *testing.T) {
	mark := filepath.Join(t.TempDir(), "ran")
	p := script(t, `: >"$1"`, mark)
	p.CloseInput()
	require.Error(t, p.Wait(nil, nil))

	var started int
	refusal := errors.New("no CPU time")
	_, err := startUnder(func(pid int, _, _ time.Duration) error {
		started = pid
		return refusal
	}, Spec{Program: network.Program{Command: []string{"touch", mark}}})
	require.ErrorIs(t, err, refusal)
	require.ErrorIs(t, unix.Kill(started, 0), unix.ESRCH)
	require.NoFileExists(t, mark)
}

func TestProgramsThatCannotRun(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "text"), nil, 0o644))
	for want, command := range map[string][]string{"has no command": nil, "does not exist": {"./absent"}, "is not executable": {"./text"}} {
		_, err := Start(Spec{Program: network.Program{Command: command, Dir: dir}})
		require.ErrorContains(t, err, want)
	}
}

func TestRetire(t *testing.T) {
	for want, text := range map[string]string{"signal: terminated": "echo up; read _", "signal: killed": "trap '' TERM; echo up; read _"} {
		p := script(t, text)
		p.Begin()
		require.EqualError(t, p.Wait(func(string) { p.Retire(true) }, nil), want)
	}
}

// The child holds the job's output open, so Wait returns only once it has been killed.
func TestChildrenEndWithTheJob(t *testing.T) {
	output, _, err := finish(script(t, "sleep 3600 & echo done"))
	require.NoError(t, err)
	require.Equal(t, []string{"done"}, output)
}

func TestAJobCannotRaiseItsPriority(t *testing.T) {
	// This is the systemd unit's allowance. A user who may not have it tests with its own.
	_ = unix.Setrlimit(unix.RLIMIT_RTPRIO, &unix.Rlimit{Cur: 99, Max: 99})
	output, _, err := finish(script(t, "grep priority /proc/self/limits; grep CapEff /proc/self/status"))
	require.NoError(t, err)
	require.Len(t, output, 3)
	require.Regexp(t, `nice priority +0 +0 `, output[0])
	require.Regexp(t, `realtime priority +0 +0 `, output[1])
	capabilities, err := strconv.ParseUint(strings.Fields(output[2])[1], 16, 64)
	require.NoError(t, err)
	require.Zero(t, capabilities&(1<<unix.CAP_SYS_NICE|1<<unix.CAP_SYS_RESOURCE))
}
