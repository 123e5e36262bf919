package textfile

import (
	"bufio"
	"compress/flate"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

// Limits of packed data. Logs shrink to about a tenth, and no deflated data below a thousandth.
const (
	maxUnpacked = 64 << 30
	maxRatio    = 200
	freeOfRatio = 16 << 20
)

var (
	// ErrCut is in the error for data that stops making sense before its end. What came before is good.
	ErrCut = errors.New("the file is cut off or damaged")

	// ErrTooLarge is the error for packed data that passes the limits.
	ErrTooLarge = fmt.Errorf("unpacks to more than the limit of %d GiB, or of %d times its size: check that this is the right file, and unpack or convert it yourself",
		maxUnpacked>>30, maxRatio)
)

// CheckUnpacked returns [ErrTooLarge] if so many bytes should not have come from so few.
func CheckUnpacked(packed, unpacked int64) error {
	if unpacked > maxUnpacked || unpacked > freeOfRatio && unpacked/maxRatio > packed {
		return ErrTooLarge
	}
	return nil
}

// Counter counts the bytes that are read through it.
type Counter struct {
	io.Reader
	Bytes int64
}

func (c *Counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.Bytes += int64(n)
	return n, err
}

// Unpack returns what r holds, unpacked if it is gzip. It reads nothing before the first Read.
func Unpack(r io.Reader) io.Reader { return &unpacker{source: Counter{Reader: r}} }

type unpacker struct {
	source   Counter
	plain    io.Reader
	packed   bool
	unpacked int64
	err      error
}

func (u *unpacker) Read(p []byte) (n int, err error) {
	if u.plain == nil && u.err == nil {
		u.err = u.open()
	}
	if u.err != nil {
		return 0, u.err
	}
	n, err = u.plain.Read(p)
	if !u.packed {
		return n, err
	}
	u.unpacked += int64(n)
	if err == nil {
		err = CheckUnpacked(u.source.Bytes, u.unpacked)
	}
	u.err = explainGzip(err)
	return n, u.err
}

func (u *unpacker) open() error {
	in := bufio.NewReader(&u.source)
	head, err := in.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	u.plain, u.packed = in, string(head) == "\x1F\x8B"
	if !u.packed {
		return nil
	}
	u.plain, err = gzip.NewReader(in)
	return explainGzip(err)
}

func explainGzip(err error) error {
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	switch {
	case corrupt, errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, gzip.ErrHeader):
		return fmt.Errorf("%w (gzip)", ErrCut)
	case errors.Is(err, gzip.ErrChecksum):
		return errors.New("the gzip checksum is wrong, so any part may be damaged: copy the file again, or pipe it from zcat to read it as it is")
	}
	return err
}
