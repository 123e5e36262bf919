package transcode

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"unique"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/wire"
)

// maxStreams bounds the memory that endless random identifiers can take.
const maxStreams = 1 << 16

// streamKey keeps the buses of one log apart.
type streamKey struct {
	channel unique.Handle[string]
	id      wire.ID
}

type stream struct {
	sent    uint
	decoder codec.Decoder

	// first is a first part that waits for its second. Its number is 0 if there is none.
	first line
}

// stream returns that of the current line.
func (p *pass) stream() *stream {
	key := streamKey{unique.Make(p.line.channel), p.line.frame.ID}
	s := p.streams[key]
	if s != nil {
		return s
	}
	if len(p.streams) == maxStreams {
		// A stream between messages can start afresh.
		maps.DeleteFunc(p.streams, func(_ streamKey, s *stream) bool { return s.first.number == 0 })
		if len(p.streams) > maxStreams/2 {
			p.giveUp()
		}
	}
	s = &stream{decoder: p.Codec.NewDecoder()}
	p.streams[key] = s
	return s
}

func (p *pass) encode() error {
	s, message := p.stream(), &p.line.frame
	var frames [2]wire.Frame
	n, err := codec.Encode(p.Codec, &frames, message, s.sent)
	switch {
	case errors.Is(err, codec.ErrClassicOnly):
		return fmt.Errorf("%s: %w", p.line.frame, err)
	case errors.Is(err, codec.ErrTooLong):
		return fmt.Errorf("%s has %d bytes and %s carries at most %d: shorten it, or use zs, xor or plain",
			p.line.frame, message.Length, p.Codec.Name(), p.Codec.MaxSize())
	case err != nil:
		return fmt.Errorf("%s: %w: only plain carries it", p.line.frame, err)
	}
	s.sent++
	for i := range n {
		p.write(&frames[i])
	}
	return nil
}

func (p *pass) decode() error {
	s := p.stream()
	before := s.decoder.Incomplete()
	var message wire.Frame
	complete, err := codec.Decode(s.decoder, &message, &p.line.frame)
	switch {
	case errors.Is(err, codec.ErrClassicOnly):
		return fmt.Errorf("%s: %w", p.line.frame, err)
	case err != nil:
		return fmt.Errorf("%s: %w: check that it was encoded with %s", p.line.frame, err, p.Codec.Name())
	}
	// One frame can end two messages: the one that waited, and its own.
	lost := s.decoder.Incomplete() - before
	if lost > 0 && s.first.number > 0 {
		p.lone(s.first, "second")
		lost--
	}
	if lost > 0 {
		p.lone(p.line, "first")
	}
	s.first = (line{})
	if codec.Continues(p.Codec, &p.line.frame) {
		s.first = line{number: p.line.number, frame: p.line.frame}
	}
	if complete {
		p.write(&message)
	}
	return nil
}

func (p *pass) lone(l line, missing string) {
	p.Lone++
	p.report(l.number, fmt.Errorf("%s is half a message: its %s frame is missing", l.frame, missing))
}

// giveUp reports the first parts that still wait, and forgets all streams.
func (p *pass) giveUp() {
	var waiting []line
	for _, s := range p.streams {
		if s.first.number > 0 {
			waiting = append(waiting, s.first)
		}
	}
	slices.SortFunc(waiting, func(a, b line) int { return a.number - b.number })
	for _, l := range waiting {
		p.lone(l, "second")
	}
	clear(p.streams)
}
