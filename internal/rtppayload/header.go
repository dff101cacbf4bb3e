// Package rtppayload is the RTP payload format for the packet stream: it cuts
// packets into payloads and puts them together again. docs/rtp.md specifies it.
package rtppayload

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// The format's name and clock in caps and SDP.
const (
	EncodingName = "SPEG"
	ClockRate    = 90000
)

// version is the payload format version that this package reads and writes.
const version = 1

// HeaderSize is the length of the header that starts every payload.
const HeaderSize = 6

// Header starts every payload:
//
//	 0                   1                   2                   3
//	 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1
//	+-----+---+---+-+---------------+-------------------------------+
//	|  V  | K | L |E|   priority    |             unit              |
//	+-----+---+---+-+---------------+-------------------------------+
//	|           fragment            |
//	+-------------------------------+
//
// A unit is one packet, or successive layers of a frame that fit one payload
// together. Fragments are numbered here, and not by RTP's sequence number, so
// that a relay can drop some and close the gap.
type Header struct {
	// Kind, Layer and Priority are those of the unit's first packet.
	Kind     packet.Kind
	Layer    uint8
	Priority packet.Priority
	// End marks the unit's last fragment.
	End bool
	// Unit counts units, and Fragment the payloads of a unit from 0. Both wrap.
	Unit, Fragment uint16
}

var (
	// ErrDamaged means that a payload is not of this format.
	ErrDamaged = errors.New("not an intact SPEG payload")
	// ErrVersion means that a payload claims a later version of the format.
	ErrVersion = fmt.Errorf("the payload is not SPEG version %d: check the sender, or upgrade gst-speg", version)
)

// Append appends the header as it is on the wire.
func (h Header) Append(dst []byte) []byte {
	first := version<<5 | byte(h.Kind)<<3 | h.Layer<<1
	if h.End {
		first |= 1
	}
	dst = binary.BigEndian.AppendUint16(append(dst, first, byte(h.Priority)), h.Unit)
	return binary.BigEndian.AppendUint16(dst, h.Fragment)
}

// ParseHeader reads the header that a payload starts with.
func ParseHeader(payload []byte) (Header, error) {
	switch {
	case len(payload) < HeaderSize || payload[0]>>5 < version:
		return Header{}, ErrDamaged
	case payload[0]>>5 > version:
		return Header{}, ErrVersion
	}
	return Header{
		Kind:     packet.Kind(payload[0] >> 3 & 3),
		Layer:    payload[0] >> 1 & 3,
		End:      payload[0]&1 != 0,
		Priority: packet.Priority(payload[1]),
		Unit:     binary.BigEndian.Uint16(payload[2:]),
		Fragment: binary.BigEndian.Uint16(payload[4:]),
	}, nil
}
