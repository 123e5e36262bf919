package daemon

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/internal/cli"
	"github.com/servercan/servercan/internal/format/statefile"
	"github.com/servercan/servercan/internal/live/control"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/master"
)

// MasterOptions returns what the flags say of the master of a network file.
func (d *Daemon) MasterOptions(file string) master.Options {
	o := master.Options{Standby: d.Standby, Margin: d.Margin, Logger: d.Log, StateFile: d.State}
	if file == cli.Standard {
		return o
	}
	o.NetworkFile = file
	if folder, _, _ := strings.Cut(os.Getenv("STATE_DIRECTORY"), ":"); folder != "" {
		file = filepath.Join(folder, filepath.Base(file))
	}
	if o.StateFile == "" {
		o.StateFile = statefile.Beside(file)
	}
	return o
}

// Reloadable makes a service with a master take its network file again at SIGHUP and on its control socket.
func (d *Daemon) Reloadable(service Service, file string, take func(*admission.Plan) (master.Change, error)) Service {
	reload := func(context.Context, struct{}) (status.Reload, error) {
		var change master.Change
		err := d.Reload(file, func(plan *admission.Plan) (waits bool, err error) {
			change, err = take(plan)
			return change.Waits, err
		})
		if err != nil {
			return status.Reload{}, err
		}
		return status.NewReload(change), nil
	}
	others := service.Routes
	service.Routes = func(mux *http.ServeMux) {
		control.Handle(mux, control.ReloadRoute, reload)
		if others != nil {
			others(mux)
		}
	}
	service.Hangup = func() { _, _ = reload(context.Background(), struct{}{}) } // It logs a refusal.
	return service
}
