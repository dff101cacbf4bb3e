package h26x

import (
	"encoding/binary"
	"errors"
)

// part is one access unit in a frame's payload, which has two if its fields came
// in a buffer each. On the wire a byte of flags says which of the values in
// brackets are there. The last part has no size; integers are big-endian.
//
//	flags  [anchor:32]  [data size:32]  [sets size:32  (size:16 set)...]  data
type part struct {
	// anchor identifies the picture that an open key frame counts on from.
	anchor uint32
	// sets are parameter sets that the picture uses and a receiver may lack.
	sets [][]byte
	// data is the access unit, as it came.
	data []byte
}

const (
	hasAnchor = 1 << iota
	hasSize
	hasSets
)

// maxParts is the number of fields in a frame.
const maxParts = 2

// setFraming delimits the parameter sets in a payload.
const setFraming framing = 2

var errPayload = errors.New("damaged H.264 or H.265 payload")

func marshal(parts []part) (payload []byte) {
	for n, p := range parts {
		sets, size := setFraming.join(p.sets), len(p.data)
		if n == len(parts)-1 {
			size = 0
		}
		flags := len(payload)
		payload = append(payload, 0)
		for i, v := range [...]uint32{p.anchor, uint32(size), uint32(len(sets))} {
			if v != 0 {
				payload[flags] |= 1 << i
				payload = binary.BigEndian.AppendUint32(payload, v)
			}
		}
		payload = append(append(payload, sets...), p.data...)
	}
	return payload
}

// unmarshal returns parts that alias the payload.
func unmarshal(payload []byte) (parts []part, err error) {
	for len(payload) > 0 || len(parts) == 0 {
		if len(parts) == maxParts {
			return nil, errPayload
		}
		var p part
		if payload, err = p.read(payload); err != nil {
			return nil, err
		}
		parts = append(parts, p)
	}
	return parts, nil
}

func (p *part) read(data []byte) (rest []byte, err error) {
	if len(data) == 0 || data[0]&^(hasAnchor|hasSize|hasSets) != 0 {
		return nil, errPayload
	}
	flags, data := data[0], data[1:]
	var size, setsSize uint32
	for i, v := range [...]*uint32{&p.anchor, &size, &setsSize} {
		if flags&(1<<i) == 0 {
			continue
		}
		if len(data) < 4 {
			return nil, errPayload
		}
		*v, data = binary.BigEndian.Uint32(data), data[4:]
	}
	if uint64(setsSize)+uint64(size) >= uint64(len(data)) {
		return nil, errPayload
	}
	var intact bool
	if p.sets, intact = setFraming.split(nil, data[:setsSize]); !intact {
		return nil, errPayload
	}
	if p.data = data[setsSize:]; size > 0 {
		p.data, rest = p.data[:size], p.data[size:]
	}
	return rest, nil
}
