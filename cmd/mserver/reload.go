package main

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/format/statefile"
	"github.com/servercan/servercan/internal/live/control"
	"github.com/servercan/servercan/internal/live/daemon"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/master"
)

func newReloadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reload --control PATH",
		Short: "Make a running master read its network file again",
		Long: `Reload makes a master, started with --control PATH, take its changed network file while the
bus runs. SIGHUP does the same. Nodes whose servers are unchanged need not be touched. It prints
what has changed, with the bounds that now hold.

The exit status is 1, with the reason, if the master keeps the old file.`,
		Example: "  mserver reload --control master.sock",
		Args:    cobra.NoArgs,
	}
	path, asJSON := daemon.ControlFlag(cmd), cli.JSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx, cancel := context.WithTimeout(cmd.Context(), 5*time.Minute)
		defer cancel()
		answer, err := control.Call[status.Reload](ctx, *path, control.ReloadRoute, struct{}{})
		if err != nil {
			return err
		}
		return cli.Print(cmd, answer, *asJSON)
	}
	return cmd
}

// stateFile returns where the master of a network file keeps its state, or "" for standard input.
func (o *runOptions) stateFile(networkFile string) string {
	folder, _, _ := strings.Cut(os.Getenv("STATE_DIRECTORY"), ":")
	switch {
	case o.state != "":
		return o.state
	case networkFile == cli.Standard:
		return ""
	case folder != "":
		return statefile.Beside(filepath.Join(folder, filepath.Base(networkFile)))
	}
	return statefile.Beside(networkFile)
}

// reloadable makes a service take its network file again at SIGHUP and on its control socket.
func (o *runOptions) reloadable(service daemon.Service, m *master.Master) daemon.Service {
	reload := func(context.Context, struct{}) (status.Reload, error) {
		var change master.Change
		err := o.Reload(o.file, func(plan *admission.Plan) (waits bool, err error) {
			change, err = m.Reload(plan)
			return change.Waits, err
		})
		if err != nil {
			return status.Reload{}, err
		}
		return status.NewReload(change), nil
	}
	service.Routes = func(mux *http.ServeMux) { control.Handle(mux, control.ReloadRoute, reload) }
	service.Hangup = func() { _, _ = reload(context.Background(), struct{}{}) } // It logs a refusal.
	return service
}
