// Command control closes a position loop around three simulated motors, over a virtual bus that a
// firmware update floods. It needs no hardware. loop.go has what would run on the real nodes.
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
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
)

//go:embed network.yaml
var file string

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	err := run(ctx, [][motors]float64{{90, -45, 10}, {0, 120, -60}, {30, 30, 30}, {0, 0, 0}}, os.Stdout)
	cancel()
	if err != nil {
		log.Fatal(err)
	}
}

// rig is the bus and all that is attached to it.
type rig struct {
	nodes   map[string]*node.Node
	closers []io.Closer
}

func run(ctx context.Context, poses [][motors]float64, out io.Writer) (err error) {
	r := rig{nodes: map[string]*node.Node{}}
	defer func() {
		for _, c := range slices.Backward(r.closers) {
			err = errors.Join(err, c.Close())
		}
	}()
	if err := r.start(); err != nil {
		return err
	}
	ctx, stop := context.WithCancelCause(ctx)
	var turning sync.WaitGroup
	for i := range motors {
		turning.Go(func() { stop(turn(ctx, r.nodes[fmt.Sprint("motor", i+1)], i)) })
	}
	if control(ctx, r.nodes["controller"], poses, out) != nil {
		err = errors.Join(errors.New("the motors have not arrived"), context.Cause(ctx))
	}
	r.report(out)
	stop(nil)
	turning.Wait()
	return err
}

func (r *rig) start() error {
	net, err := network.Read("network.yaml", strings.NewReader(file))
	if err != nil {
		return err
	}
	plan := admission.NewPlan(net)
	hub, err := virtual.NewHub(virtual.Config{Bitrate: net.Bitrate})
	if err != nil {
		return err
	}
	r.closers = append(r.closers, hub)
	b, err := hub.Attach()
	if err != nil {
		return err
	}
	m, err := master.Start(plan, b, master.Options{})
	if err != nil {
		return err
	}
	r.closers = append(r.closers, m)
	for _, spec := range net.Nodes {
		b, err := hub.Attach()
		if err != nil {
			return err
		}
		// The loop reads only ticks, so it needs no inbox. The update is the flood that the file describes.
		n, err := node.Start(plan, spec.Name, b, node.Options{Inbox: -1, Generate: spec.Name == "updater"})
		if err != nil {
			return err
		}
		r.nodes[spec.Name], r.closers = n, append(r.closers, n)
	}
	return nil
}

// report tells what the updater has seen, since it hears both halves of the loop.
func (r *rig) report(out io.Writer) {
	s := r.nodes["updater"].Status()
	var received, missing uint64
	for _, server := range s.Sync {
		received, missing = received+server.Received, missing+server.Missing
	}
	fmt.Fprintf(out, "the loop:   %d messages came with their tick, %d were missing, %d cycles were skipped\n", received, missing, s.SkippedCycles)
	fmt.Fprintf(out, "the update: %d bytes meanwhile\n", 8*s.Servers[0].Delivered)
}
