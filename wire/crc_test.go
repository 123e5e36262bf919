package wire

import (
	"encoding/binary"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheCheckValueOfCRC15CAN(t *testing.T) {
	assert.Equal(t, uint16(0x059E), crcOf('1', binary.BigEndian.Uint64([]byte("23456789")), 8))
}
