package h26x

import (
	"encoding/binary"
	"errors"
)

// payload is the content of a frame's packet. On the wire a byte of flags says
// which of the fields in brackets are there; integers are big-endian:
//
//	flags  [anchor:32]  [first field's size:32]  [size:32 (size:16 set)...]  data
type payload struct {
	// anchor identifies the picture that an open key frame counts on from.
	anchor uint32
	// firstField is where data divides, if it came as a buffer for each field.
	firstField uint32
	// sets are parameter sets that the frame uses and a receiver may lack.
	sets [][]byte
	// data is the access unit, as it came.
	data []byte
}

const (
	hasAnchor = 1 << iota
	hasFields
	hasSets
)

// setFraming delimits the parameter sets in a payload.
const setFraming framing = 2

var errPayload = errors.New("damaged H.264 or H.265 payload")

func (p *payload) marshal() []byte {
	sets := setFraming.join(p.sets)
	const longestHeader = 1 + 3*4
	out := make([]byte, 1, longestHeader+len(sets)+len(p.data))
	for i, v := range [...]uint32{p.anchor, p.firstField, uint32(len(sets))} {
		if v != 0 {
			out[0] |= 1 << i
			out = binary.BigEndian.AppendUint32(out, v)
		}
	}
	return append(append(out, sets...), p.data...)
}

// unmarshal sets the payload to alias data.
func (p *payload) unmarshal(data []byte) error {
	if len(data) == 0 || data[0]&^(hasAnchor|hasFields|hasSets) != 0 {
		return errPayload
	}
	flags, data := data[0], data[1:]
	var setsSize uint32
	for i, v := range [...]*uint32{&p.anchor, &p.firstField, &setsSize} {
		if flags&(1<<i) == 0 {
			continue
		}
		if len(data) < 4 {
			return errPayload
		}
		*v, data = binary.BigEndian.Uint32(data), data[4:]
	}
	if uint64(setsSize)+uint64(p.firstField) >= uint64(len(data)) {
		return errPayload
	}
	var intact bool
	if p.sets, intact = setFraming.split(nil, data[:setsSize]); !intact {
		return errPayload
	}
	p.data = data[setsSize:]
	return nil
}
