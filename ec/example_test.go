package ec_test

import (
	"fmt"
	"strings"

	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/ec"
	"github.com/servercan/servercan/network"
)

// A master claims the bus and opens a cycle, in which a node sends its message.
func Example() {
	n, err := network.Read("bus.yaml", strings.NewReader(`
bus: {bitrate: 500k}
servers: [{name: brake, period: 10ms, messages: [{id: 0x120, size: 2, codec: plain}]}]`))
	if err != nil {
		fmt.Println(err)
		return
	}
	plan := admission.NewPlan(n)
	master, node := ec.NewMaster(plan, ec.MasterOptions{}, 0), ec.NewNode(plan, 0, ec.NodeOptions{}, 0)
	fmt.Println(node.Offer(ec.Message{Frame: can.Frame{ID: 0x120, Length: 2, Data: can.Data{0xCA, 0xFE}}}))

	now := master.Step(0) // It listens first.
	for range 2 {
		master.Step(now)
		f, _ := master.Peek()
		master.Pop()
		master.Sent(now, f)
		node.Received(now, f)
	}
	node.Step(now)
	out, _ := node.Peek()
	fmt.Println(master.Role(), node.State(), out.Frame)
	// Output:
	// <nil>
	// leading scheduled 120#CAFE
}
