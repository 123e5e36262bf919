package wire_test

import (
	"fmt"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

func Example() {
	f := can.Frame{ID: 0x123, Length: 3, Data: can.Data{0x00, 0x00, 0xFF}}
	fmt.Printf("CRC %#x, %d stuff bits\n", wire.CRC(f), wire.StuffBits(f))
	fmt.Println(wire.Length(f), "bits take", wire.Bitrate(500_000).Time(wire.Length(f)))
	fmt.Println("other data takes at most", wire.WorstLength(wire.IDOf(f), 3), "bits")
	// Output:
	// CRC 0x2adf, 6 stuff bits
	// 77 bits take 154µs
	// other data takes at most 82 bits
}

func ExampleRates() {
	f, _ := wire.ParseFrame("123##10102030405060708090A0B0C")
	rates := wire.Rates{Nominal: 500_000, Data: 2_000_000}
	fmt.Printf("%+v bits take %v\n", f.Span(), rates.FrameTime(&f))
	fmt.Println("other data takes at most", rates.WorstTime(f.ID, f.Flags, 12))
	// Output:
	// {Nominal:29 Data:138} bits take 127µs
	// other data takes at most 138µs
}
