package codec_test

import (
	"fmt"
	"log"

	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/wire"
)

func Example() {
	code, err := codec.Parse("8b9b")
	if err != nil {
		log.Fatal(err)
	}
	frames, err := code.Encode(can.Frame{ID: 0x123, Length: 1, Data: can.Data{0xF0}}, 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(frames.Frame[0], "takes at most", code.WorstLength(wire.Standard(0x123), 1), "bits")
	fmt.Println(code.NewDecoder().Decode(frames.Frame[0]))
	// Output:
	// 123#EA55 takes at most 67 bits
	// 123#F0 true <nil>
}
