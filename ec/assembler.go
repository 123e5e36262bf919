package ec

import (
	"slices"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/wire"
)

// assembler turns the frames of one stream into messages. Its decoder takes a message's two frames
// only in a row and in order. A host can swap frames, so the assembler tries again with those that
// the decoder has not used.
type assembler struct {
	decoder codec.Decoder
	loose   []part

	// rescued counts the messages that it has so put together. The decoder has counted each of their frames as lost.
	rescued uint64
}

// part is one of a message's two frames.
type part struct {
	frame wire.Frame
	first bool

	// triggers is how many had come before it, and passed is set once another message has been completed.
	triggers uint64
	passed   bool
}

// assembly says what a frame did.
type assembly uint8

const (
	unfinished assembly = iota
	finished
	sorted   // it completed a message whose frames were swapped
	unsorted // the same, but after a later message
)

// take decodes a frame that came after so many triggers. A message that it completes is written to message.
func (a *assembler) take(c codec.Codec, message, f *wire.Frame, triggers uint64) (assembly, error) {
	const keptParts, keptTriggers = 3, 2
	lost := a.decoder.Incomplete()
	complete, err := codec.Decode(a.decoder, message, f)
	switch {
	case err != nil:
		return unfinished, err
	case complete:
		// A loose first part that the decoder has not given up is the one that it has just used.
		if last := len(a.loose) - 1; last >= 0 && a.loose[last].first && a.decoder.Incomplete() == lost {
			a.loose = a.loose[:last]
		}
		a.passLoose(len(a.loose))
		return finished, nil
	}
	p := part{frame: *f, first: codec.Continues(c, f), triggers: triggers}
	if !p.first && a.decoder.Incomplete() == lost {
		return unfinished, nil // CAN has doubled it, or its message was given up.
	}
	a.loose = slices.DeleteFunc(a.loose, func(old part) bool { return triggers-old.triggers > keptTriggers || old.frame == *f })
	for i := range a.loose {
		if old := &a.loose[i]; old.first != p.first && join(c, message, old, &p) {
			result := sorted
			if old.passed {
				result = unsorted
			}
			a.loose = slices.Delete(a.loose, i, i+1)
			a.passLoose(i)
			a.decoder.Reset()
			a.rescued++
			return result, nil
		}
	}
	if len(a.loose) == keptParts {
		a.loose = slices.Delete(a.loose, 0, 1)
	}
	a.loose = append(a.loose, p)
	return unfinished, nil
}

// join reports whether two parts, one first and one second, make a message, and writes that.
func join(c codec.Codec, message *wire.Frame, a, b *part) bool {
	if b.first {
		a, b = b, a
	}
	decoder := c.NewDecoder()
	_, _ = codec.Decode(decoder, message, &a.frame) // It has decoded before.
	complete, _ := codec.Decode(decoder, message, &b.frame)
	return complete && a.frame.ID == b.frame.ID
}

// passLoose notes that a message has been completed ahead of the oldest so many loose parts.
func (a *assembler) passLoose(count int) {
	for i := range a.loose[:count] {
		a.loose[i].passed = true
	}
}

// forget gives up a message of which only a part has come.
func (a *assembler) forget() {
	a.decoder.Reset()
	a.loose = a.loose[:0]
}

// incomplete counts the messages that were given up for a missing frame.
func (a *assembler) incomplete() uint64 {
	return a.decoder.Incomplete() - min(2*a.rescued, a.decoder.Incomplete())
}
