package zscodec_test

import (
	"fmt"
	"log"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

func Example() {
	message := can.Frame{ID: 0x123, Length: 8, Data: can.Data{1, 2, 3, 4, 5, 6, 7, 8}}
	frames, n, err := zscodec.Encode(message, 0)
	if err != nil {
		log.Fatal(err)
	}
	var decoder zscodec.Decoder
	for _, f := range frames[:n] {
		fmt.Println("sent", f)
		if got, complete, err := decoder.Decode(f); err != nil {
			log.Fatal(err)
		} else if complete {
			fmt.Println("received", got)
		}
	}
	// Output:
	// sent 123#954D495252D59456
	// sent 123#6A9694B5
	// received 123#0102030405060708
}

func ExampleEncodeBits() {
	for _, payload := range []uint64{0, 0x123456789ABCD, 1<<53 - 1} {
		fmt.Println(wire.Length(zscodec.EncodeBits(wire.Standard(0x055), 8, payload)), "bits")
	}
	// Output:
	// 112 bits
	// 112 bits
	// 112 bits
}
