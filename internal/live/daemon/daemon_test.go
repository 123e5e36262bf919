package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/live/control"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/internal/rig/bustest"
	"github.com/servercan/servercan/network"
)

// harness runs a daemon whose service the test plays.
type harness struct {
	*Daemon
	Service
	plan *admission.Plan
	logs *observer.ObservedLogs
}

func newHarness(t *testing.T, flags ...string) *harness {
	t.Setenv("NOTIFY_SOCKET", "")
	n, err := network.Load("../../../configs/minimal.yaml")
	require.NoError(t, err)
	cmd := &cobra.Command{}
	core, logs := observer.New(zap.InfoLevel)
	h := &harness{Daemon: New(cmd), plan: admission.NewPlan(n), logs: logs}
	require.NoError(t, cmd.ParseFlags(flags))
	h.newLog = func() (*zap.Logger, func()) { return zap.New(core), func() {} }
	h.Status, h.Close = func() status.View { return &status.Master{Role: "played"} }, func() error { return nil }
	return h
}

// start returns once the service has started. stop returns what Run did.
func (h *harness) start(t *testing.T) (stop func() error) {
	ctx, cancel := context.WithCancel(t.Context())
	started, ended := make(chan struct{}), make(chan error, 1)
	go func() {
		_, err := h.Run(ctx, h.plan, func(status.Run) (Service, error) {
			close(started)
			return h.Service, nil
		})
		ended <- err
	}()
	select {
	case <-started:
	case err := <-ended:
		t.Fatal(err)
	}
	return func() error {
		cancel()
		return <-ended
	}
}

func socketPath(t *testing.T) string {
	dir, err := os.MkdirTemp("", "d") // short, as sockets need
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return filepath.Join(dir, "s")
}

func TestEachWayOfEndingClosesTheServiceAndThenReports(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	timed, stopped := newHarness(t, "--duration", "1ms"), newHarness(t)
	stopped.Done = ended.Done()
	for h, ctx := range map[*harness]context.Context{timed: t.Context(), stopped: t.Context(), newHarness(t): ended} {
		failure, final := errors.New("failure"), &status.Master{Role: "final"}
		role := "running"
		view, err := h.Run(ctx, h.plan, func(status.Run) (Service, error) {
			return Service{Done: h.Done, Status: func() status.View { return &status.Master{Role: role} }, Close: func() error {
				role = final.Role
				return failure
			}}, nil
		})
		require.ErrorIs(t, err, failure)
		require.Equal(t, final, view)
	}
}

func TestAWrongFlagIsFoundBeforeTheBusIsTouched(t *testing.T) {
	taken, err := Listen("--listen", "0", 1)
	require.NoError(t, err)
	defer taken.Close()
	require.True(t, taken.Addr().(*net.TCPAddr).IP.IsLoopback())
	for want, flags := range map[string][]string{
		"--priority is from":     {"--priority", "100"},
		"not a CPU's number":     {"--cpu", "-1"},
		"PORT or HOST:PORT":      {"--listen", "65536"},
		"choose another address": {"--listen", taken.Addr().String()},
		"--control":              {"--control", t.TempDir()},
	} {
		h := newHarness(t, flags...)
		view, err := h.Run(t.Context(), h.plan, nil)
		require.ErrorContains(t, err, want)
		require.Nil(t, view)
	}
}

func TestHangupLeavesTheServiceRunning(t *testing.T) {
	path := socketPath(t)
	h := newHarness(t, "--control", path)
	stop := h.start(t)
	require.NoError(t, syscall.Kill(os.Getpid(), syscall.SIGHUP))
	require.Eventually(t, func() bool { return h.logs.FilterMessage(HangupIgnored).Len() == 1 }, bustest.Patience, time.Millisecond)
	answer, err := control.Status(t.Context(), path)
	require.NoError(t, err)
	require.Contains(t, string(answer), "played")
	require.NoError(t, stop())
	require.NoFileExists(t, path)

	h = newHarness(t)
	called := make(chan struct{})
	h.Hangup = func() { close(called) }
	stop = h.start(t)
	require.NoError(t, syscall.Kill(os.Getpid(), syscall.SIGHUP))
	<-called
	require.NoError(t, stop())
	require.Zero(t, h.logs.Len())
}

func TestTheWatchdogIsFedUnlessTheProgramIsStuck(t *testing.T) {
	h, path := newHarness(t), socketPath(t)
	manager, err := net.ListenPacket("unixgram", path)
	require.NoError(t, err)
	defer manager.Close()
	require.NoError(t, manager.SetDeadline(time.Now().Add(bustest.Patience)))
	t.Setenv("NOTIFY_SOCKET", path)
	t.Setenv("WATCHDOG_USEC", "3000")
	t.Setenv("WATCHDOG_PID", "")
	var asked atomic.Int32
	h.Status = func() status.View { return &status.Master{Program: status.Program{Stuck: asked.Add(1) > 2}} }
	stop := h.start(t)
	require.Eventually(t, func() bool { return asked.Load() > 5 }, bustest.Patience, time.Millisecond)
	require.NoError(t, stop())
	for _, want := range []string{"READY=1", "WATCHDOG=1", "WATCHDOG=1", "STOPPING=1"} {
		notice := make([]byte, 64)
		n, _, err := manager.ReadFrom(notice)
		require.NoError(t, err)
		require.Equal(t, want, string(notice[:n]))
	}
}

func TestThePortOnlyTells(t *testing.T) {
	view := &status.Master{Program: status.Program{Problem: "the link is down"}}
	routes := watchRoutes(Service{Status: func() status.View { return view }})
	ask := func(method, route string) string {
		answer := httptest.NewRecorder()
		routes.ServeHTTP(answer, httptest.NewRequest(method, route, nil))
		body, err := io.ReadAll(answer.Body)
		require.NoError(t, err)
		return fmt.Sprint(answer.Code, " ", string(body))
	}
	require.Equal(t, "503 the link is down\n", ask(http.MethodGet, "/healthz"))
	view.Healthy = true
	require.Equal(t, "200 ok\n", ask(http.MethodGet, "/healthz"))
	require.Contains(t, ask(http.MethodGet, "/metrics"), "\nservercan_healthy 1\n")
	require.Regexp(t, "^405", ask(http.MethodPost, "/healthz"))
	require.Regexp(t, "^404", ask(http.MethodGet, "/status"))
}

func TestALowScreenKeepsTheHeadAndTheTotals(t *testing.T) {
	lines := strings.Fields("a b c d e f g h i j")
	require.Equal(t, lines, fit(lines, 10))
	require.Equal(t, []string{"a", "b", "c", "... 5 more lines; the summary at exit has them all", "i", "j"}, fit(lines, 6))
}
