package zscodec_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
	"github.com/servercan/servercan/zscodec"
)

// The benchmarks go through enough different payloads to defeat the branch predictor.
const samples = 1 << 12

var sink uint64

func sixByteSamples() (payloads *[samples]uint64, frames *[samples]can.Frame) {
	payloads, frames = new([samples]uint64), new([samples]can.Frame)
	r := rand.New(rand.NewPCG(5, 5))
	for i := range samples {
		payloads[i] = r.Uint64() >> 16 << 5
		frames[i] = zscodec.EncodeBits(0x123, 8, payloads[i])
	}
	return payloads, frames
}

func BenchmarkEncode6(b *testing.B) {
	payloads, _ := sixByteSamples()
	for i := uint(0); b.Loop(); i++ {
		sink += uint64(zscodec.EncodeBits(0x123, 8, payloads[i%samples]).Data[7])
	}
}

func BenchmarkDecode6(b *testing.B) {
	_, frames := sixByteSamples()
	for i := uint(0); b.Loop(); i++ {
		payload, _ := zscodec.DecodeBits(frames[i%samples])
		sink += payload
	}
}

func BenchmarkReferenceEncode6(b *testing.B) {
	payloads, _ := sixByteSamples()
	for i := uint(0); b.Loop(); i++ {
		sink += uint64(referenceEncode(0x123, 8, payloads[i%samples], 53).Data[7])
	}
}

func BenchmarkReferenceDecode6(b *testing.B) {
	_, frames := sixByteSamples()
	for i := uint(0); b.Loop(); i++ {
		payload, _ := referenceDecode(frames[i%samples])
		sink += payload
	}
}

// The message benchmarks add the way from bytes to bits and back.

func BenchmarkEncodeMessage6(b *testing.B) {
	_, messages := sixByteSamples()
	for i := range messages {
		messages[i].Length = 6
	}
	for i := uint(0); b.Loop(); i++ {
		frames, _, _ := zscodec.Encode(messages[i%samples], i)
		sink += uint64(frames[0].Data[7])
	}
}

func BenchmarkDecodeMessage6(b *testing.B) {
	_, frames := sixByteSamples()
	var d zscodec.Decoder
	for i := uint(0); b.Loop(); i++ {
		message, _, _ := d.Decode(frames[i%samples])
		sink += uint64(message.Data[5])
	}
}

// BenchmarkPerByte sets the classic and the FD code side by side, each in ns for a byte of a message.
func BenchmarkPerByte(b *testing.B) {
	const samples = 1 << 8
	r := rand.New(rand.NewPCG(6, 6))
	run := func(name string, size int, step func(i uint)) {
		b.Run(fmt.Sprintf("%s/%d", name, size), func(b *testing.B) {
			for i := uint(0); b.Loop(); i++ {
				step(i % samples)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(size), "ns/byte")
		})
	}
	var d zscodec.Decoder
	for _, size := range []int{6, 8, 30, 60, 64} {
		var messages [samples]wire.Frame
		var frames [samples][2]wire.Frame
		var n int
		for i := range messages {
			messages[i] = randomMessageFD(r, size)
			n, _ = zscodec.EncodeFD(&frames[i], &messages[i], uint(i))
		}
		var out [2]wire.Frame
		run("encode/fd", size, func(i uint) { _, _ = zscodec.EncodeFD(&out, &messages[i], i) })
		run("decode/fd", size, func(i uint) {
			for j := range n {
				_, _ = d.DecodeFD(&out[0], &frames[i][j])
			}
		})
		if size > zscodec.MaxSize {
			continue
		}
		var classic [samples]can.Frame
		var classicFrames [samples][2]can.Frame
		for i := range classic {
			messages[i].Flags = 0
			classic[i], _ = messages[i].CAN()
			classicFrames[i], n, _ = zscodec.Encode(classic[i], uint(i))
		}
		run("encode/classic", size, func(i uint) {
			frames, _, _ := zscodec.Encode(classic[i], i)
			sink += uint64(frames[0].Data[7])
		})
		run("decode/classic", size, func(i uint) {
			for j := range n {
				message, _, _ := d.Decode(classicFrames[i][j])
				sink += uint64(message.Data[5])
			}
		})
	}
}
