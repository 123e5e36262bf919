// Command arm drives six simulated stock motors from one computer during a firmware update, and one
// motor dies. It needs no hardware. pc.go has what would run on the real computer, after node.Open.
package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
)

//go:embed network.yaml
var file string

// victim is the motor that dies after the first pose.
const victim = 3

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	err := run(ctx, [][motors]float64{{10, 20, 30, 40, 50, 60}, {90, 80, 70, 60, 50, 40}, {5, 5, 5, 5, 5, 5}}, os.Stdout)
	cancel()
	if err != nil {
		log.Fatal(err)
	}
}

// rig is the bus and all that is attached to it.
type rig struct {
	pc      *node.Node
	motors  [motors]motor
	closers []io.Closer
	running sync.WaitGroup
}

func run(ctx context.Context, poses [][motors]float64, out io.Writer) (err error) {
	ctx, stop := context.WithCancelCause(ctx)
	var r rig
	defer func() {
		stop(nil)
		for _, c := range slices.Backward(r.closers) {
			err = errors.Join(err, c.Close())
		}
		r.running.Wait()
	}()
	if err := r.start(stop); err != nil {
		return err
	}
	r.running.Go(func() {
		if err := update(ctx, r.pc, make([]byte, 1<<20)); err != nil {
			stop(err)
		}
	})
	a := arm{node: r.pc, out: out}
	for _, pose := range poses {
		if err := a.move(ctx, pose); err != nil {
			return errors.Join(errors.New("the motors have not arrived"), err, context.Cause(ctx))
		}
		r.motors[victim].dead.Store(true)
	}
	r.report(out)
	return nil
}

func (r *rig) start(fail func(error)) error {
	net, err := network.Read("network.yaml", strings.NewReader(file))
	if err != nil {
		return err
	}
	hub, err := virtual.NewHub(virtual.Config{Bitrate: net.Bitrate})
	if err != nil {
		return err
	}
	r.closers = append(r.closers, hub)
	for i := range r.motors {
		b, err := hub.Attach()
		if err != nil {
			return err
		}
		r.closers = append(r.closers, b)
		r.running.Go(func() { fail(r.motors[i].serve(b, i)) })
	}
	b, err := hub.Attach()
	if err != nil {
		return err
	}
	// The node says master: true, so this starts the master too. The loop reads only ticks, and needs no inbox.
	r.pc, err = node.Start(admission.NewPlan(net), "pc", b, node.Options{Inbox: -1})
	if err != nil {
		return errors.Join(err, b.Close())
	}
	r.closers = append(r.closers, r.pc)
	return nil
}

// report tells what the master has counted.
func (r *rig) report(out io.Writer) {
	s := r.pc.Master().Status()
	for i, c := range s.Servers[:motors] {
		fmt.Fprintf(out, "%s: %d replies, %d missing, %d late\n", s.Plan.Network.Servers[i].Name, c.Replies, c.MissingReplies, c.LateReplies)
	}
	fmt.Fprintf(out, "the update: %d bytes in %d cycles\n", 8*r.pc.Status().Servers[motors].Delivered, s.Cycles)
}
