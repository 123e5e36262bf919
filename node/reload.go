package node

import (
	"cmp"
	"errors"
	"reflect"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/internal/live/drive"
	"github.com/servercan/servercan/internal/protocol/succession"
	"github.com/servercan/servercan/internal/protocol/traffic"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
)

// Plan returns the plan in force. After a reload it may list the nodes in another order than its
// file, and a [Lease] numbers them as it does.
func (n *Node) Plan() *admission.Plan {
	n.loop.Lock()
	defer n.loop.Unlock()
	return n.plan
}

// Reload gives the node the plan of another network file. If the master has not run that file yet,
// the node waits for it to, and goes on with the old one meanwhile. Servers whose messages are the
// same keep their queues. A master that the node carries gets the file first. If it returns an error, the old plan stays.
func (n *Node) Reload(file *admission.Plan) (waits bool, err error) {
	_, waits, err = n.reload(file)
	return waits, err
}

func (n *Node) reload(file *admission.Plan) (change master.Change, waits bool, err error) {
	if err := n.checkFile(file); err != nil {
		return change, false, err
	}
	n.reloading.Lock()
	defer n.reloading.Unlock()
	change, err = n.reloadMaster(file)
	if err != nil {
		return change, false, err
	}
	err = n.change(n.files.Give(file, n.look()))
	return change, n.files.Waits(), err
}

func (n *Node) checkFile(file *admission.Plan) error {
	if file == nil || file.Network == nil {
		return drive.ErrNoPlan
	}
	_, err := file.Network.FindNode(n.name())
	if err := cmp.Or(err, file.Err()); err != nil {
		return err
	}
	if n.Plan().Network.NoMaster {
		return errors.New("with master: none nobody can tell the other nodes of a change; restart every node with the new file")
	}
	if tick := n.options.TickFrame; tick != nil {
		return CheckTickFrame(file, *tick)
	}
	return nil
}

// attend plans off the loop whenever the bus has gone on to another file, until the node stops.
func (n *Node) attend() {
	for {
		select {
		case <-n.Done():
			return
		case <-n.stirred:
		}
		n.reloading.Lock()
		err := n.change(n.files.Review(n.look()))
		n.reloading.Unlock()
		if err != nil {
			n.log.Error("the old network file stays", zap.Error(err))
		}
	}
}

func (n *Node) look() succession.View {
	n.loop.Lock()
	defer n.loop.Unlock()
	l := n.machine.Lineage()
	return succession.View{Running: n.plan, Digest: l.Digest, Roster: l.Roster}
}

// change carries out what the files have decided. The master's bounds may be new even if the plan stays.
func (n *Node) change(ledger *admission.Ledger, err error) error {
	n.loop.Lock()
	defer n.loop.Unlock()
	defer n.openBooks()
	if ledger == nil || n.stopped() {
		return err
	}
	running, next := n.plan, ledger.Plan()
	if err := n.machine.Reload(next); err != nil {
		return err
	}
	n.plan, n.news.Plan, n.index = next, next, next.Network.NodeIndex(n.name())
	n.moveTraffic(running.Network)
	if problem := n.retired(); problem != "" {
		n.log.Error(problem)
	}
	n.loop.Wake()
	return nil
}

// moveTraffic lets the generated traffic of unchanged servers go on, and begins that of the others now.
func (n *Node) moveTraffic(old *network.Network) {
	if n.mix == nil {
		return
	}
	net, sources, samplers := n.plan.Network, n.sources, n.samplers
	n.mixTraffic(func(server int) *traffic.Source {
		s := net.Servers[server]
		for i, source := range sources {
			if reflect.DeepEqual(old.Servers[i].Traffic, s.Traffic) && slices.Equal(old.Servers[i].Messages, s.Messages) {
				return source
			}
		}
		elapsed := bus.Now() - n.origin
		s.Traffic.From += elapsed
		if s.Traffic.Until > 0 {
			s.Traffic.Until += elapsed
		}
		later := *net
		later.Servers = []network.Server{s}
		return traffic.NewSource(&later, 0, 1)
	})
	for i := range n.samplers {
		if at := slices.IndexFunc(samplers, func(s sampler) bool { return s.source == n.samplers[i].source }); at >= 0 {
			n.samplers[i].due = samplers[at].due
		}
	}
}

// retired says which of the node's servers the master no longer grants, or returns "".
func (n *Node) retired() string {
	var names []string
	for _, s := range n.machine.Retired() {
		names = append(names, s.Name)
	}
	if names == nil {
		return ""
	}
	return "the master's network file has changed or removed these servers, so they stay silent until this node has that file: " + strings.Join(names, ", ")
}
