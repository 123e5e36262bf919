// Package codecost measures what each payload code does to the frame lengths of some traffic.
package codecost

import (
	"errors"
	"fmt"
	"math"

	"go.einride.tech/can"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/wire"
)

// maxStreams bounds the memory that a log of random identifiers can take.
const maxStreams = 100_000

// Result is the result of mserver codec compare.
type Result struct {
	Traffic []Traffic `json:"traffic"`
}

// Traffic is the result for one log or model.
type Traffic struct {
	Name     string `json:"name"`
	Messages int    `json:"messages"`
	Streams  int    `json:"streams"`
	Remote   int    `json:"skipped_remote"`
	Codes    []Code `json:"codes"`
}

// Code is the result for one code. Its figures cover the messages that it can carry, and
// are 0 if there are none. A stream is the messages of one identifier and size.
type Code struct {
	Name    string `json:"name"`
	MaxSize int    `json:"max_size"`
	Carried int    `json:"carried"`

	// MeanBits is the bus time of a message, and VersusPlain its ratio to that of the
	// same messages with no code.
	MeanBits    float64 `json:"mean_bits"`
	VersusPlain float64 `json:"versus_plain"`

	// RangeBits and WorstDeviationBits are the largest of any stream. DeviationBits is
	// the standard deviation of all messages, each from the mean of its own stream.
	RangeBits          wire.Bits `json:"range_bits"`
	DeviationBits      float64   `json:"deviation_bits"`
	WorstDeviationBits float64   `json:"worst_deviation_bits"`
}

// lengths sums up one stream under one code. Integers keep a deviation of 0 exact.
type lengths struct {
	shortest, longest wire.Bits
	sum, squares      int64
}

type stream struct {
	size     int
	messages int
	plain    int64     // bus time with no code
	byCode   []lengths // in the order of Comparison.codes
}

type streamKey struct {
	id   wire.ID
	size uint8
}

// A Comparison encodes each message with every code.
type Comparison struct {
	codes   []codec.Codec
	index   map[streamKey]*stream
	streams []*stream // in order of appearance, so that sums are repeatable
	remote  int
}

// New returns a comparison of these codes.
func New(codes []codec.Codec) *Comparison {
	return &Comparison{codes: codes, index: map[streamKey]*stream{}}
}

// Add counts a message. A remote frame has nothing to encode, and is counted apart.
func (c *Comparison) Add(message can.Frame) error {
	if message.IsRemote {
		c.remote++
		return nil
	}
	key := streamKey{wire.IDOf(message), message.Length}
	s := c.index[key]
	if s == nil {
		if len(c.streams) == maxStreams {
			return fmt.Errorf("more than %d pairs of identifier and size: compare a part of the log", maxStreams)
		}
		s = &stream{size: int(message.Length), byCode: make([]lengths, len(c.codes))}
		c.index[key], c.streams = s, append(c.streams, s)
	}
	for i, code := range c.codes {
		frames, err := code.Encode(message, uint(s.messages))
		if errors.Is(err, codec.ErrTooLong) {
			continue
		} else if err != nil {
			return fmt.Errorf("encode %v with %s: %w", message, code.Name(), err)
		}
		var n wire.Bits
		for _, f := range frames.Frame[:frames.N] {
			n += wire.Length(f)
		}
		s.byCode[i].add(n)
	}
	s.messages++
	s.plain += int64(wire.Length(message))
	return nil
}

func (l *lengths) add(n wire.Bits) {
	if l.sum == 0 || n < l.shortest {
		l.shortest = n
	}
	l.longest = max(l.longest, n)
	l.sum += int64(n)
	l.squares += int64(n * n)
}

// scatter returns the sum of the squared distances from the mean of n lengths.
func (l lengths) scatter(n int) float64 {
	// Measured from the shortest, the terms are small and cancel without rounding error.
	base, count := int64(l.shortest), int64(n)
	sum := float64(l.sum - count*base)
	return max(float64(l.squares-2*base*l.sum+count*base*base)-sum*sum/float64(n), 0)
}

// Result returns the figures so far.
func (c *Comparison) Result(name string) Traffic {
	t := Traffic{Name: name, Streams: len(c.streams), Remote: c.remote}
	for _, s := range c.streams {
		t.Messages += s.messages
	}
	for i, code := range c.codes {
		r := Code{Name: code.Name(), MaxSize: code.MaxSize()}
		var bits, plain, scatter float64
		for _, s := range c.streams {
			if s.size > r.MaxSize {
				continue
			}
			l := s.byCode[i]
			r.Carried += s.messages
			r.RangeBits = max(r.RangeBits, l.longest-l.shortest)
			r.WorstDeviationBits = max(r.WorstDeviationBits, math.Sqrt(l.scatter(s.messages)/float64(s.messages)))
			bits, plain, scatter = bits+float64(l.sum), plain+float64(s.plain), scatter+l.scatter(s.messages)
		}
		if n := float64(r.Carried); n > 0 {
			r.MeanBits, r.VersusPlain, r.DeviationBits = bits/n, bits/plain, math.Sqrt(scatter/n)
		}
		t.Codes = append(t.Codes, r)
	}
	return t
}
