package daemon

import (
	"context"
	"errors"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/base/units"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/live/attach"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/internal/live/poll"
	"github.com/servercan/servercan/internal/live/status"
)

// Daemon is a command that serves a bus until it is stopped.
type Daemon struct {
	Bus    string
	Margin time.Duration
	JSON   *bool

	// Standby and State are for a master: see [Daemon.MasterOptions].
	Standby bool
	State   string

	// Log is set once Run has begun.
	Log *zap.Logger

	duration        time.Duration
	control, listen string
	realtime        Realtime
	newLog          func() (*zap.Logger, func())
}

// Service is a started master or node.
type Service struct {
	Status func() status.View

	// Done is closed if the service ends by itself.
	Done  <-chan struct{}
	Close func() error

	// Routes, if set, adds to the control socket.
	Routes func(*http.ServeMux)

	// Hangup, if set, is called for each SIGHUP, never beside itself or Close.
	Hangup func()
}

// New adds the common flags to a command.
func New(cmd *cobra.Command) *Daemon {
	d := &Daemon{Margin: drive.DefaultMargin}
	flags := cmd.Flags()
	flags.StringVar(&d.Bus, "bus", "", "the `BUS`: an interface such as can0, or unix:PATH")
	flags.Var((*units.DurationFlag)(&d.duration), "duration", "stop after this time (default: at SIGINT or SIGTERM)")
	flags.Var((*units.DurationFlag)(&d.Margin), "margin", "extra silence after which a master counts as dead; give all programs the same")
	flags.StringVar(&d.control, "control", "", "answer on a private Unix socket at `PATH`")
	flags.StringVar(&d.listen, "listen", "", "serve /metrics and /healthz on `ADDR`; a bare port means loopback")
	flags.BoolVar(&d.Standby, "standby", false, "be the second master: let one that starts at the same time lead")
	flags.StringVar(&d.State, "state", "", "remember a master's reloads in this `FILE`, so that a restart goes on from them (default: NET.state)")
	d.realtime.AddFlags(flags)
	d.JSON, d.newLog = cli.JSONFlag(cmd), cli.LogFlag(cmd)
	return d
}

// Opened takes the result of [attach.Open] or [attach.OpenApp], and logs its warnings.
func (d *Daemon) Opened(a attach.Attachment, err error) (attach.Attachment, error) {
	if errors.Is(err, attach.ErrName) {
		return a, cli.Invalid(err)
	}
	a.Log(d.Log)
	return a, err
}

// Run starts a service, and stops it at a signal or after --duration. It returns the last status,
// which is nil if the service did not start. Whatever can fail is tried before the bus is touched.
func (d *Daemon) Run(ctx context.Context, plan *admission.Plan, start func(status.Run) (Service, error)) (status.View, error) {
	if err := d.realtime.Check(); err != nil {
		return nil, cli.Invalid(err)
	}
	if err := plan.Err(); err != nil {
		return nil, err
	}
	poll.Dedicate()
	d.Margin = max(d.Margin, 1) // The packages take 0 for the default.
	var flushLog func()
	d.Log, flushLog = d.newLog()
	defer flushLog()
	// A reader of the output that goes away must not kill the program.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	hangups := Hangups()

	listeners := new(listeners)
	defer listeners.close()
	if err := listeners.open(d.listen, d.control); err != nil {
		return nil, err
	}
	if err := d.realtime.Apply(); err != nil {
		return nil, err
	}
	service, err := start(status.Run{Plan: plan, Bus: d.Bus, Start: time.Now(), Control: d.control})
	if err != nil {
		return nil, err
	}
	listeners.serve(service, d.Log)
	d.wait(ctx, service, hangups)
	err = service.Close()
	view := service.Status()
	view.Common().Control = ""
	if verdict := view.Common().Assumptions.Verdict; verdict != "" {
		d.Log.Info(verdict)
	}
	return view, err
}

// HangupIgnored is logged for a SIGHUP that a program has no use for.
const HangupIgnored = "SIGHUP is ignored; SIGINT or SIGTERM stops the program"

// Hangups keeps SIGHUP from ending the process, and returns a channel that tells of it.
func Hangups() <-chan os.Signal {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	return hangups
}

// wait also tells systemd that the service is ready, and then that it lives.
func (d *Daemon) wait(ctx context.Context, service Service, hangups <-chan os.Signal) {
	notify := func(state string) {
		if _, err := systemd.SdNotify(false, state); err != nil {
			d.Log.Warn("cannot notify systemd", zap.Error(err))
		}
	}
	notify(systemd.SdNotifyReady)
	defer notify(systemd.SdNotifyStopping)
	var timeUp, watchdog <-chan time.Time
	if d.duration > 0 {
		timeUp = time.After(d.duration)
	}
	if interval, _ := systemd.SdWatchdogEnabled(false); interval > 0 {
		watchdog = time.Tick(interval / 3)
	}
	for {
		select {
		case <-watchdog:
			// A bus that is down is no reason for a restart; a program that hangs is.
			if !service.Status().Common().Stuck {
				notify(systemd.SdNotifyWatchdog)
			}
			continue
		case <-hangups:
			if service.Hangup == nil {
				d.Log.Warn(HangupIgnored)
			} else {
				service.Hangup()
			}
			continue
		case <-ctx.Done():
		case <-timeUp:
		case <-service.Done:
		}
		return
	}
}
