package analysis_test

import (
	"context"
	"fmt"
	"time"

	"github.com/servercan/servercan/analysis"
	"github.com/servercan/servercan/wire"
)

func ExampleNative_Responses() {
	bus := analysis.Native{Bitrate: 500_000, Streams: []analysis.Stream{
		{Arrivals: analysis.Arrivals{Period: time.Millisecond}, Messages: []analysis.Message{{ID: wire.Standard(0x120), Size: 6}}},
		{Arrivals: analysis.Arrivals{Period: time.Second}, Messages: []analysis.Message{{ID: wire.Standard(0x300), Size: 8}}},
	}}
	responses, err := bus.Responses(context.Background(), 0)
	if err != nil {
		panic(err)
	}
	fmt.Println(responses[0][0].Bound, responses[1][0].Bound)
	// Output: 494µs 500µs
}

func ExampleHeaderCounts() {
	fmt.Println(analysis.HeaderCounts(8, false))
	// Output: [1131 765 145 7 0]
}
