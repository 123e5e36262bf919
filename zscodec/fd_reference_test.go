package zscodec_test

import (
	"math/big"
	"slices"

	"github.com/servercan/servercan/wire"
)

// The reference follows docs/codes.md word for word, one bit at a time.

var (
	fieldSizes   = []int{1: 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64}
	fdCapacities = []int{1: 0, 1, 2, 3, 4, 5, 6, 7, 11, 14, 18, 22, 30, 45, 60}

	weights = func() []uint64 {
		w := []uint64{1, 2, 4, 7}
		for i := 4; i < 64; i++ {
			w = append(w, w[i-1]+w[i-2]+w[i-3]+w[i-4])
		}
		return w
	}()
)

func referenceDLC(size int) int {
	return 1 + slices.IndexFunc(fdCapacities[1:], func(capacity int) bool { return capacity >= size })
}

// referenceField returns the data field for a body, mark included.
func referenceField(body []byte) []byte {
	dlc := referenceDLC(len(body) - 1)
	size := fieldSizes[dlc]
	blocks := (size + 7) / 8
	var top uint64
	for _, b := range slices.Backward(body[size-blocks:]) {
		top = top<<8 | uint64(b)
	}
	tops := make([]uint64, blocks)
	for i := blocks - 1; i > 0; i-- {
		tops[i], top = top%19, top/19
	}
	tops[0] = top

	field, n, level := make([]byte, size), 0, byte(dlc&1)
	for i, rank := range tops {
		blockSize := 8
		if i == 0 {
			blockSize = size - 8*(blocks-1)
		}
		for range blockSize - 1 {
			rank, body = rank<<8|uint64(body[0]), body[1:]
		}
		for _, weight := range slices.Backward(weights[:8*blockSize]) {
			if rank >= weight {
				rank -= weight
			} else {
				level ^= 1
			}
			field[n/8] |= level << (7 - n%8)
			n++
		}
	}
	return field
}

func referenceEncodeFD(message wire.Frame, sequence uint) (frames []wire.Frame) {
	data := message.Payload()
	var bodies [][]byte
	if len(data) > 60 {
		tag := byte(1 + sequence%31)
		check := new(big.Int).Mod(new(big.Int).SetBytes(data[:59]), big.NewInt(7))
		bodies = append(bodies, slices.Concat(data[:59], []byte{128 + tag, 1}), slices.Concat(data[59:], []byte{tag<<3 | byte(check.Int64()), 1}))
	} else if missing := fdCapacities[referenceDLC(len(data))] - len(data); missing > 0 {
		bodies = append(bodies, slices.Concat(data, make([]byte, missing-1), []byte{byte(missing), 1}))
	} else {
		bodies = append(bodies, slices.Concat(data, []byte{0}))
	}
	for _, body := range bodies {
		frames = append(frames, frameOf(message, referenceField(body)))
	}
	return frames
}

// frameOf returns a frame with the identifier and flags of like.
func frameOf(like wire.Frame, data []byte) wire.Frame {
	f := wire.Frame{ID: like.ID, Flags: like.Flags, Length: uint8(len(data))}
	copy(f.Data[:], data)
	return f
}
