package trigger

import (
	"encoding/binary"

	"go.einride.tech/can"

	"github.com/servercan/servercan/wire"
)

// Version is the version of the protocol.
const Version = 1

const (
	nonceBits  = 18
	claimBytes = 5

	// ClaimLength is the longest that a claim can be.
	ClaimLength wire.Bits = 80 + 10*claimBytes
)

// Claim returns the frame with which a master asks for the bus. Its identifier is the
// trigger's followed by a random nonce, so that arbitration decides between rival claims.
func Claim(triggerID wire.ID, nonce, digest uint32) can.Frame {
	f := wire.Extended(triggerID.Value()<<nonceBits | nonce&(1<<nonceBits-1)).Frame()
	f.Length, f.Data[0] = claimBytes, Version
	binary.BigEndian.PutUint32(f.Data[1:], digest)
	return f
}

// ReadClaim returns the digest in a frame of the claim range, if the frame is a claim that
// this version understands. A later version may add bytes.
func ReadClaim(f can.Frame) (digest uint32, ok bool) {
	return binary.BigEndian.Uint32(f.Data[1:]), !f.IsRemote && f.Length >= claimBytes && f.Data[0] == Version
}
