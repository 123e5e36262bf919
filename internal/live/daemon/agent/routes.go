package agent

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/live/control"
	"github.com/servercan/servercan/internal/live/status"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

// DefaultTimeout is how long a [Request] waits for the master if it does not say.
const DefaultTimeout = 20 * time.Second

// Request is the body of every lease route. Each uses the fields that it needs.
type Request struct {
	ID       uint32        `json:"id"`
	Extended bool          `json:"extended"`
	FD       bool          `json:"fd,omitempty"`
	Size     int           `json:"size"`
	Burst    int           `json:"burst"`
	Codec    string        `json:"codec"`
	Period   time.Duration `json:"period_ns"`
	Deadline time.Duration `json:"deadline_ns"`

	// File and Text are a network file that has the application, if not the node's own.
	Application string `json:"application"`
	File        string `json:"file"`
	Text        []byte `json:"text"`

	// Wait holds back the answer to a launch until the application has ended.
	Wait    bool          `json:"wait"`
	Timeout time.Duration `json:"timeout_ns"`
}

func (r Request) id() (wire.ID, error) {
	f := can.Frame{ID: r.ID, IsExtended: r.Extended}
	if f.Validate() != nil {
		return 0, control.WrongError{Reason: fmt.Sprintf("identifier 0x%X does not fit: 11 bits end at 0x7FF, and with --extended 29 bits at 0x1FFFFFFF", r.ID)}
	}
	return wire.IDOf(f), nil
}

func (r Request) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, cmp.Or(r.Timeout, DefaultTimeout))
}

// Verdict is the answer to reserve and launch.
type Verdict struct {
	Admitted bool `json:"admitted"`
	*status.Lease

	// Reason says why it was denied, or after a wait why it ended.
	Reason string `json:"reason,omitempty"`
}

// Text returns the verdict for a terminal.
func (v Verdict) Text() string {
	if !v.Admitted {
		return "denied: " + v.Reason + "\n"
	}
	text := fmt.Sprintf("admitted: %s; bound %s ms\n", v.Placement, status.Millis(v.Bound))
	if v.Reason != "" {
		text += "ended: " + v.Reason + "\n"
	}
	return text
}

// Ended is the answer to release and stop.
type Ended struct {
	Released bool `json:"released"`
}

// Text returns the answer for a terminal.
func (Ended) Text() string { return "released\n" }

// leaseRoutes serves the node's leases on its control socket.
type leaseRoutes struct {
	node *node.Node
}

func (l leaseRoutes) add(mux *http.ServeMux) {
	control.Handle(mux, "/reserve", l.reserve)
	control.Handle(mux, "/launch", l.launch)
	control.Handle(mux, "/release", func(ctx context.Context, r Request) (Ended, error) {
		ctx, cancel := r.limit(ctx)
		defer cancel()
		id, err := r.id()
		if err != nil {
			return Ended{}, err
		}
		return Ended{true}, l.node.Release(ctx, id)
	})
	control.Handle(mux, "/stop", func(ctx context.Context, r Request) (Ended, error) {
		ctx, cancel := r.limit(ctx)
		defer cancel()
		return Ended{true}, l.node.Stop(ctx, r.Application)
	})
}

func (l leaseRoutes) reserve(ctx context.Context, r Request) (Verdict, error) {
	id, err := r.id()
	if err != nil {
		return Verdict{}, err
	}
	code, err := codec.Parse(cmp.Or(r.Codec, codec.ZS.Name()))
	if err != nil {
		return Verdict{}, control.WrongError{Reason: err.Error()}
	}
	ctx, cancel := r.limit(ctx)
	defer cancel()
	return l.verdict(l.node.Reserve(ctx, node.Reservation{ID: id, Size: r.Size, FD: r.FD, Period: r.Period, Burst: r.Burst, Deadline: r.Deadline, Codec: code}))
}

func (l leaseRoutes) launch(ctx context.Context, r Request) (Verdict, error) {
	app, err := l.application(r)
	if err != nil {
		return Verdict{}, control.WrongError{Reason: err.Error()}
	}
	limited, cancel := r.limit(ctx)
	defer cancel()
	lease, err := l.node.Launch(limited, app)
	v, err := l.verdict(lease, err)
	if v.Admitted && r.Wait {
		v.Reason, err = lease.Wait(ctx)
	}
	return v, err
}

func (l leaseRoutes) application(r Request) (network.Application, error) {
	own := l.node.Plan().Afresh().Network
	if r.File == "" {
		return own.FindApplication(r.Application)
	}
	other, err := network.Read(r.File, bytes.NewReader(r.Text))
	if err != nil {
		return network.Application{}, err
	}
	sameName := func(a, b network.Node) bool { return a.Name == b.Name }
	if other.Digest() != own.Digest() || !slices.EqualFunc(other.Nodes, own.Nodes, sameName) {
		return network.Application{}, fmt.Errorf("%s describes another network than the node's %s; copy that file and change only its applications", r.File, own.File)
	}
	return other.FindApplication(r.Application)
}

func (l leaseRoutes) verdict(lease node.Lease, err error) (Verdict, error) {
	if denied, ok := errors.AsType[*node.DeniedError](err); ok {
		return Verdict{Reason: denied.Reason}, nil
	} else if err != nil {
		return Verdict{}, err
	}
	return Verdict{Admitted: true, Lease: new(status.NewLease(l.node.Plan(), lease.Lease))}, nil
}
