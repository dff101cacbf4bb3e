package h26x

import (
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// Merger is a codec.Merger. It gives back the access units that went in, and
// changes one only to make up for frames that a decoder did not get: it adds
// missing parameter sets, and splices at an open key frame. The zero value is
// ready to use.
type Merger struct {
	parser      parser
	description *packet.Description
}

// Merge implements codec.Merger. The pictures may alias the frame's payload.
func (m *Merger) Merge(dst []codec.Picture, frame packet.Frame) ([]codec.Picture, error) {
	base := frame.Base()
	if base == nil {
		return dst, nil
	}
	if d := base.Description; d != nil && (m.description == nil || *d != *m.description) {
		m.description = nil
		if err := m.parser.configure(d); err != nil {
			return dst, err
		}
		m.description = d
	}
	if m.description == nil {
		return dst, nil // joined between key frames
	}
	parts, err := unmarshal(frame.Layers[0].Payload)
	if err != nil {
		return dst, err
	}
	out := codec.Picture{
		Chunk: codec.Chunk{PTS: base.PTS, DTS: base.DTS, Duration: base.Duration / time.Duration(len(parts)), Discont: base.Discont},
		Key:   base.Key, Description: m.description,
	}
	for _, p := range parts {
		out.Data = m.repair(p.data, p.sets, out.Key && m.parser.anchor != 0 && m.parser.anchor != p.anchor)
		dst = append(dst, out)
		out.PTS, out.DTS, out.Key, out.Discont = out.PTS+out.Duration, out.DTS+out.Duration, false, false
	}
	return dst, nil
}

// repair returns an access unit as the decoder must get it.
func (m *Merger) repair(data []byte, sets [][]byte, broken bool) []byte {
	// A decoder forgets the sets that refer to one that changes: repeat them all.
	lacking := false
	for _, unit := range sets {
		_, changed := m.parser.keepSet(unit)
		lacking = lacking || changed
	}
	pic, _ := m.parser.read(data)
	broken = broken && (pic.role == openKey || pic.role == weakKey)
	units := m.parser.units
	if spliced := m.parser.splice(units, broken); !spliced && !lacking {
		return data
	}
	if lacking {
		units = m.withSets(units, sets)
	}
	return m.parser.framing.join(units)
}

// withSets puts each parameter set after those that it may refer to.
func (m *Merger) withSets(units, sets [][]byte) [][]byte {
	all := make([][]byte, 0, len(units)+len(sets))
	for _, unit := range units {
		for len(sets) > 0 && m.parser.class(sets[0]) < m.parser.class(unit) {
			all, sets = append(all, sets[0]), sets[1:]
		}
		all = append(all, unit)
	}
	return slices.Concat(all, sets)
}
