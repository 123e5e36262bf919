package socketcan_test

import (
	"fmt"
	"log"
	"time"

	"github.com/servercan/servercan/bus"
	"github.com/servercan/servercan/bus/socketcan"
)

func Example() {
	for _, finding := range socketcan.Inspect("can0", 500_000).Findings {
		log.Print(finding)
	}
	b, err := socketcan.Open("can0", socketcan.Options{Bitrate: 500_000})
	if err != nil {
		log.Fatal(err)
	}
	defer b.Close()
	event, err := b.Receive(bus.Now() + time.Second)
	fmt.Println(event.Kind, event.Frame, err)
}

func ExampleFinding() {
	fmt.Println(socketcan.Finding{Fatal: true, Problem: "can0 is down", Remedy: "sudo ip link set can0 up"})
	// Output: can0 is down; run: sudo ip link set can0 up
}
