package node_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/admission"
	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
	"github.com/servercan/servercan/master"
	"github.com/servercan/servercan/network"
	"github.com/servercan/servercan/node"
	"github.com/servercan/servercan/wire"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// A master and two nodes on a virtual bus in one process.
func Example() {
	plan := admission.NewPlan(must(network.Load("../configs/minimal.yaml")))
	hub := must(virtual.NewHub(virtual.Config{Bitrate: plan.Network.Bitrate}))
	defer hub.Close()
	defer must(master.Start(plan, must(hub.Attach()), master.Options{})).Close()
	controller := must(node.Start(plan, "controller", must(hub.Attach()), node.Options{}))
	defer controller.Close()
	motor := must(node.Start(plan, "motor", must(hub.Attach()), node.Options{}))
	defer motor.Close()

	if err := controller.Send(can.Frame{ID: 0x100, Length: 8, Data: can.Data{1, 2, 3, 4, 5, 6, 7, 8}}); err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	fmt.Println(must(motor.Receive(ctx)))

	// A stream that the file does not have.
	lease := must(motor.Reserve(ctx, node.Reservation{ID: wire.Standard(0x400), Size: 2, Period: 20 * time.Millisecond}))
	fmt.Println(lease.Name(), lease.Bound)
	// Output:
	// 100#0102030405060708
	// 0x400 25.14ms
}

// A control loop begins once its messages have a bound.
func ExampleNode_WaitJoined() {
	plan := admission.NewPlan(must(network.Load("../configs/minimal.yaml")))
	hub := must(virtual.NewHub(virtual.Config{Bitrate: plan.Network.Bitrate}))
	defer hub.Close()
	motor := must(node.Start(plan, "motor", must(hub.Attach()), node.Options{Margin: time.Minute}))
	defer motor.Close()

	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Millisecond)
	defer cancel()
	fmt.Println(motor.WaitJoined(ctx))

	defer must(master.Start(plan, must(hub.Attach()), master.Options{})).Close()
	fmt.Println(motor.WaitJoined(context.Background()))
	// Output:
	// node motor: it has not yet joined a master's schedule (context deadline exceeded)
	// <nil>
}

// A command that has waited too long for the program is not acted on.
func ExampleNode_ReceiveMessage() {
	plan := admission.NewPlan(must(network.Load("../configs/minimal.yaml")))
	hub := must(virtual.NewHub(virtual.Config{Bitrate: plan.Network.Bitrate}))
	defer hub.Close()
	defer must(master.Start(plan, must(hub.Attach()), master.Options{})).Close()
	controller := must(node.Start(plan, "controller", must(hub.Attach()), node.Options{}))
	defer controller.Close()
	motor := must(node.Start(plan, "motor", must(hub.Attach()), node.Options{}))
	defer motor.Close()

	if err := controller.Send(can.Frame{ID: 0x100, Length: 2, Data: can.Data{1, 2}}); err != nil {
		log.Fatal(err)
	}
	command := must(motor.ReceiveMessage(context.Background()))
	if age := bus.Now() - command.At; age < time.Minute {
		fmt.Printf("%s carries % X\n", command.ID(), command.Data())
	}
	// Output: 100 carries 01 02
}

// A program on an ECU needs only its node.
func ExampleOpen() {
	motor, err := node.Open("net.yaml", "motor", "can0", node.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer motor.Close()
	for {
		command, err := motor.Receive(context.Background())
		if err != nil {
			return
		}
		if err := motor.Send(can.Frame{ID: 0x200, Length: command.Length, Data: command.Data}); err != nil {
			log.Print(err)
		}
	}
}
