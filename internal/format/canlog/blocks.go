package canlog

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/servercan/servercan/internal/base/textfile"
)

// maxBlock is the most bytes of one packet, block or object of a binary log.
const maxBlock = 256 << 20

var errShort = errors.New("too short for what it says it is")

// blocks reads a binary log's parts in place. No stated size makes it allocate.
type blocks struct {
	r       *Reader
	in      *bufio.Reader
	pending int // bytes of the last block, which is valid until the next
}

func (b *blocks) current() string { return "a record" }

// start returns the first n bytes of the next block. If there are none, the Reader has ended.
func (b *blocks) start(n int) ([]byte, bool) {
	_, err := b.in.Discard(b.pending)
	b.pending = 0
	if err != nil {
		return nil, b.fail(err)
	}
	head, err := b.in.Peek(n)
	if len(head) == 0 && errors.Is(err, io.EOF) {
		b.r.err = err
		return nil, false
	}
	return head, err == nil || b.fail(err)
}

// take returns a block of the stated size, or as much of a long one as the buffer holds.
func (b *blocks) take(size, least uint64) ([]byte, bool) {
	if size < least || size > maxBlock {
		return nil, b.fail(fmt.Errorf("%w (a record states a size of %d bytes)", textfile.ErrCut, size))
	}
	b.pending = int(size)
	block, err := b.in.Peek(min(b.pending, b.in.Size()))
	return block, err == nil || b.fail(err)
}

// fail ends the Reader in the middle of a block, and returns false.
func (b *blocks) fail(err error) bool {
	b.r.err = cutShort(err)
	return false
}

func cutShort(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return textfile.ErrCut
	}
	return err
}
