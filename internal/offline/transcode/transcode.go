// Package transcode encodes, decodes and spells out frames that come as lines of text.
package transcode

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/servercan/servercan/codec"
	"github.com/servercan/servercan/internal/base/textfile"
	"github.com/servercan/servercan/wire"
)

const maxLine = 64 << 10 // bytes

// A Filter streams lines from In to Out, in bounded memory. It flushes Out whenever In pauses.
type Filter struct {
	Codec codec.Codec
	In    io.Reader
	Out   io.Writer

	// Report is told of each line that is left out.
	Report func(line int, problem error)
}

// Losses counts the lines that were left out.
type Losses struct {
	// Bad lines could not be read, encoded or decoded. Lone ones held half a message.
	Bad, Lone int
}

// pass is one run over the input.
type pass struct {
	Filter
	Losses
	in      io.Reader
	out     *bufio.Writer
	line    line
	streams map[streamKey]*stream
}

// Encode writes the frames of each message. An error means that the input was not read to its end.
func (f Filter) Encode() (Losses, error) { return f.run((*pass).encode) }

// Decode writes a message for each frame that completes one. Its error is as for Encode.
func (f Filter) Decode() (Losses, error) { return f.run((*pass).decode) }

// Bits writes each frame's levels as 0 and 1, from its start of frame to its CRC delimiter. It
// needs no Codec. Its error is as for Encode.
func (f Filter) Bits() (Losses, error) { return f.run((*pass).bits) }

func (f Filter) run(convert func(*pass) error) (Losses, error) {
	p := &pass{Filter: f, in: textfile.NewReader(f.In), out: bufio.NewWriter(f.Out), streams: map[streamKey]*stream{}}
	lines := bufio.NewReaderSize(p, maxLine)
	var err error
	for number := 1; err == nil; number++ {
		var text []byte
		text, err = lines.ReadSlice('\n')
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
			err = fmt.Errorf("line %d is longer than the limit of %d KiB: check that this is text with one frame a line", number, maxLine>>10)
		case bytes.IndexByte(text, 0) >= 0:
			err = fmt.Errorf("line %d is binary data: give text with one frame a line, such as 123#DEADBEEF", number)
		case err == nil, errors.Is(err, io.EOF):
			p.take(number, string(text), convert)
		default:
			err = fmt.Errorf("stopped at line %d: %w", number, err)
		}
	}
	p.giveUp()
	if errors.Is(err, io.EOF) {
		err = p.out.Flush()
	} else {
		_ = p.out.Flush() // The first error says more.
	}
	return p.Losses, err
}

// Read flushes the output before it may have to wait for input.
func (p *pass) Read(b []byte) (int, error) {
	if err := p.out.Flush(); err != nil {
		return 0, err
	}
	return p.in.Read(b)
}

func (p *pass) take(number int, text string, convert func(*pass) error) {
	var err error
	p.line, err = parseLine(number, text)
	if err == nil {
		err = convert(p)
	}
	if err != nil && !errors.Is(err, errNoFrame) {
		p.Bad++
		p.report(number, err)
	}
}

func (p *pass) bits() error {
	f := p.line.frame
	f.Length = max(f.Length, p.line.longDLC)
	levels := f.AppendLevels(make([]wire.Level, 0, wire.MaxFDLength))
	text := p.begin()
	for _, level := range levels[:len(levels)-int(wire.AfterDelimiter)] {
		text = append(text, '0'+byte(level))
	}
	p.end(text)
	return nil
}

// write writes the current line with another frame in place of its own.
func (p *pass) write(f *wire.Frame) { p.end(f.Append(p.begin())) }

func (p *pass) begin() []byte { return append(p.out.AvailableBuffer(), p.line.before...) }

// end and report leave a write error in the buffer, for the next Read to return.
func (p *pass) end(text []byte) { _, _ = p.out.Write(append(append(text, p.line.after...), '\n')) }

func (p *pass) report(line int, problem error) {
	_ = p.out.Flush() // A terminal shows both outputs in order.
	p.Report(line, problem)
}
