package zscodec_test

import (
	"math/rand/v2"
	"testing"

	"go.einride.tech/can"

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
