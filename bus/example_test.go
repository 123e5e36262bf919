package bus_test

import (
	"fmt"
	"log"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/virtual"
)

// A frame is on the bus when its echo comes, not when Send returns.
func Example() {
	hub, err := virtual.NewHub(virtual.Config{Bitrate: 500_000})
	if err != nil {
		log.Fatal(err)
	}
	defer hub.Close()
	b, err := hub.Attach()
	if err != nil {
		log.Fatal(err)
	}
	defer b.Close()

	if err := b.Send(can.Frame{ID: 0x120, Length: 2, Data: can.Data{0xCA, 0xFE}}); err != nil {
		log.Fatal(err)
	}
	event, err := b.Receive(bus.Now() + time.Minute)
	fmt.Println(event.Kind, event.Frame, err)
	// Output: sent 120#CAFE <nil>
}
