package canlog

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"go.einride.tech/can"

	"github.com/servercan/servercan/internal/base/textfile"
)

// A BLF file is a header and objects. Most are containers, whose contents together are again a
// run of objects.
const (
	blfMagic       = "LOGG"
	blfObjectMagic = "LOBJ"

	blfBaseHeader = 16 // magic, header size and version, object size, type
	blfHeader     = 32 // and then flags and the time, or a container's method

	// blfMaxPadding is too few bytes to have held a frame. Writers do not agree on padding.
	blfMaxPadding = blfHeader - 1
)

// The types of object.
const (
	blfMessage   = 1
	blfError     = 2
	blfContainer = 10
	blfErrorExt  = 73
	blfMessage2  = 86
	blfFD        = 100
	blfFD64      = 101
	blfFDError   = 104
	blfXL        = 139
)

var little = binary.LittleEndian

func isBLF(head []byte) bool {
	return len(head) >= 8 && string(head[:4]) == blfMagic && little.Uint32(head[4:]) < 1<<16
}

type blfSource struct {
	blocks
	number [8]byte // the channel in writing
}

func openBLF(r *Reader, in *bufio.Reader) (*blfSource, error) {
	head, err := in.Peek(24)
	if err != nil {
		return nil, cutShort(err)
	}
	c := &blfContents{file: textfile.Counter{Reader: in}, stated: little.Uint64(head[16:]), buffer: bufio.NewReader(nil)}
	size := int(little.Uint32(head[4:]))
	c.in = bufio.NewReader(&c.file)
	_, err = c.in.Discard(size)
	return &blfSource{blocks: blocks{r: r, in: bufio.NewReaderSize(c, maxLine)}}, cutShort(err)
}

var errNoObject = errors.New("bytes that belong to no object, so frames may be missing here")

// blfObject passes over padding, and returns the next object's size and type. If more than padding
// came before it, the error is errNoObject and the next call finds the object.
func blfObject(in *bufio.Reader) (size, kind uint32, _ error) {
	for passed := 0; ; {
		head, err := in.Peek(max(in.Buffered(), blfMaxPadding+blfBaseHeader))
		start := bytes.Index(head, []byte(blfObjectMagic))
		switch {
		case start >= 0 && passed+start > blfMaxPadding:
			_, _ = in.Discard(start) // These bytes are buffered, here and below.
			return 0, 0, errNoObject
		case start >= 0 && start+blfBaseHeader <= len(head):
			size, kind = little.Uint32(head[start+8:]), little.Uint32(head[start+12:])
			_, _ = in.Discard(start)
			return size, kind, nil
		case err != nil && passed+len(head) <= blfMaxPadding && len(bytes.Trim(head, "\x00")) == 0:
			return 0, 0, err
		case err != nil:
			return 0, 0, cutShort(err)
		case passed > maxBlock:
			return 0, 0, fmt.Errorf("%w (no object begins here)", textfile.ErrCut)
		}
		n, _ := in.Discard(len(head) - len(blfObjectMagic) + 1)
		passed += n
	}
}

func (s *blfSource) next(e *entry) error {
	if _, ok := s.start(1); !ok {
		return errNoFrame
	}
	size, kind, err := blfObject(s.in)
	if errors.Is(err, errNoObject) {
		return err
	} else if err != nil {
		s.r.err = err
		return errNoFrame
	}
	object, ok := s.take(uint64(size), blfBaseHeader)
	if !ok {
		return errNoFrame
	}
	least := 0 // bytes after the header
	switch kind {
	case blfMessage, blfMessage2:
		least = 16
	case blfFD:
		least = 20
	case blfFD64:
		least = 40
	case blfError, blfErrorExt, blfFDError:
		least = 4
	case blfXL:
		return errXL
	default:
		return errEvent
	}
	header := int(little.Uint16(object[4:]))
	if header < blfHeader || len(object) < header+least {
		return errShort
	}
	unit, ticks := time.Nanosecond, int64(little.Uint64(object[24:]))
	if little.Uint32(object[16:]) == 1 {
		unit = 10 * time.Microsecond
	}
	if ticks > int64(latest/unit) || ticks < int64(earliest/unit) {
		return errTime
	}
	e.Time, e.HasTime = time.Duration(ticks)*unit, true
	return s.frame(e, kind, object[header:])
}

func (s *blfSource) frame(e *entry, kind uint32, body []byte) error {
	channel := little.Uint16(body)
	if kind == blfFD64 || kind == blfFDError {
		channel = uint16(body[0])
	}
	e.channel = strconv.AppendUint(s.number[:0], uint64(channel), 10)
	const directionBits, requestToSend = 0x0F, 2
	var code byte
	direction := body[2] & directionBits
	var data []byte
	var remote, fd, brs, esi bool
	switch kind {
	case blfMessage, blfMessage2:
		remote, code, data = body[2]&0x80 != 0, body[3], body[8:]
	case blfFD:
		remote, code, data = body[2]&0x80 != 0, body[3], body[20:]
		fd, brs, esi = body[13]&1 != 0, body[13]&2 != 0, body[13]&4 != 0
	case blfFD64:
		direction = body[34]
		flags := little.Uint32(body[12:])
		remote, code, data = flags&ascRemoteFlag != 0, body[1], body[40:min(40+int(body[2]), len(body))]
		fd, brs, esi = flags&ascFDFlag != 0, flags&(ascFDFlag<<1) != 0, flags&(ascFDFlag<<2) != 0
	default:
		e.Kind = Error
		return nil
	}
	id := little.Uint32(body[4:])
	e.Frame.ID = id &^ extendedFlag
	e.Frame.IsExtended = id > can.MaxID
	switch {
	case direction == requestToSend: // The frame follows once it is sent.
		return errEvent
	case e.Frame.ID > can.MaxExtendedID:
		return errID
	case code > 15:
		return errLength
	case fd:
		e.Kind, e.FD.Length = FD, uint8(fdLengths[code])
		e.setFDFlags(brs, esi)
	case remote:
		e.Kind, e.Frame.IsRemote, e.Frame.Length = Remote, true, min(code, can.MaxDataLength)
		return nil
	default:
		e.Frame.Length = min(code, can.MaxDataLength)
	}
	copy(e.payload(), data) // Writers may leave out padding bytes, which are then zero.
	return nil
}

// blfDamage stands for what a file has lost between its containers. It is long enough to spoil a
// frame that was split there, and to be noticed after it.
var blfDamage = bytes.Repeat([]byte{0xFF}, 256)

// blfContents reads as the objects of a file, with its containers unpacked.
type blfContents struct {
	file     textfile.Counter
	in       *bufio.Reader
	stated   uint64 // the file's size, as its header has it
	unpacked int64

	object   io.LimitedReader // the rest of the current one
	buffer   *bufio.Reader
	inflater io.ReadCloser
	current  io.Reader // nil between objects
	err      error
}

func (c *blfContents) Read(p []byte) (n int, _ error) {
	for n == 0 && c.err == nil {
		if c.current == nil {
			c.err = c.open()
			continue
		}
		var err error
		n, err = c.current.Read(p)
		c.unpacked += int64(n)
		switch {
		case err == nil:
			c.err = textfile.CheckUnpacked(c.file.Bytes, c.unpacked)
		case errors.Is(err, io.EOF):
			_, err = c.in.Discard(int(c.object.N))
			c.current, c.err = nil, cutShort(err)
		default:
			c.err = explainZlib(err)
		}
	}
	return n, c.err
}

func (c *blfContents) open() error {
	const stored, deflated = 0, 2
	size, kind, err := blfObject(c.in)
	switch {
	case errors.Is(err, io.EOF) && uint64(c.file.Bytes)+blfMaxPadding < c.stated:
		return fmt.Errorf("%w (it has %d of %d bytes)", textfile.ErrCut, c.file.Bytes, c.stated)
	case errors.Is(err, errNoObject):
		c.object.N, c.current = 0, bytes.NewReader(blfDamage)
		return nil
	case err != nil:
		return err
	case size < blfBaseHeader || size > maxBlock || kind == blfContainer && size < blfHeader:
		return fmt.Errorf("%w (an object states a size of %d bytes)", textfile.ErrCut, size)
	}
	c.object, c.current = io.LimitedReader{R: c.in, N: int64(size)}, &c.object
	if kind != blfContainer {
		return nil
	}
	var head [blfHeader]byte
	if _, err := io.ReadFull(&c.object, head[:]); err != nil {
		return cutShort(err)
	}
	switch method := little.Uint16(head[blfBaseHeader:]); {
	case method == stored:
		return nil
	case method != deflated:
		return fmt.Errorf("a BLF container is packed by the unknown method %d: export the log as ASC", method)
	}
	c.buffer.Reset(&c.object)
	if used, ok := c.inflater.(zlib.Resetter); ok {
		err = used.Reset(c.buffer, nil)
	} else {
		c.inflater, err = zlib.NewReader(c.buffer)
	}
	c.current = c.inflater
	return explainZlib(err)
}

func explainZlib(err error) error {
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	switch {
	case corrupt, errors.Is(err, zlib.ErrHeader), errors.Is(err, zlib.ErrDictionary):
		return fmt.Errorf("%w (a container does not unpack)", textfile.ErrCut)
	case errors.Is(err, zlib.ErrChecksum):
		return errors.New("the checksum of a BLF container is wrong, so its frames cannot be trusted: copy the file again")
	}
	return cutShort(err)
}
