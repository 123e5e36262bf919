package virtual_test

import (
	"fmt"
	"log"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
)

func Example() {
	hub, err := virtual.NewHub(virtual.Config{Bitrate: 125_000})
	if err != nil {
		log.Fatal(err)
	}
	defer hub.Close()
	sender, _ := hub.Attach()
	defer sender.Close()
	listener, _ := hub.Attach()
	defer listener.Close()

	if err := sender.Send(can.Frame{ID: 0x123, Length: 1, Data: can.Data{0x55}}); err != nil {
		log.Fatal(err)
	}
	event, err := listener.Receive(bus.Now() + time.Minute)
	fmt.Println(event.Kind, event.Frame, err)
	// Output: received 123#55 <nil>
}
