package mpegcodec

import (
	"bytes"

	"github.com/gst-speg/gst-speg/internal/layer"
	"github.com/gst-speg/gst-speg/internal/mpeg"
)

// opening is what a frame's headers say, up to its first slice.
type opening struct {
	mpeg.Found
	picture  mpeg.Picture
	matrices mpeg.Matrices
}

func (o *opening) isAnchor() bool {
	return o.picture.Type == mpeg.PictureI || o.picture.Type == mpeg.PictureP
}

// scanParts reads a frame's headers into state, and sets what governs each part.
func scanParts(state *mpeg.State, parts []*layer.Part) (o opening) {
	for _, part := range parts {
		if found := part.Scan(state); !o.Picture {
			// Bytes of a broken frame can come first, with headers of their own.
			found.Sequence, found.Group = found.Sequence || o.Sequence, found.Group || o.Group
			o = opening{found, part.Picture, part.Matrices}
		}
	}
	return o
}

// startState returns the state that a frame's headers are read in: that after
// the latest anchor, brought up to date by what the frame carries. Splitter
// and merger agree on it whatever else was dropped.
func (c *content) startState(anchor mpeg.State) mpeg.State {
	state := anchor
	state.Scan(c.sequence)
	state.Resume(c.format)
	state.Scan(c.matrices)
	return state
}

var sequenceEnd = mpeg.StartCode(mpeg.SequenceEndCode)

// sidePayload returns what a stream must not lose with the frame, or nil.
func sidePayload(parts []mpeg.Part) (side []byte) {
	for _, part := range parts {
		for unit := range mpeg.Units(part.Headers) {
			if unit.HasCaptions() && len(side)+len(unit) <= maxCaptions {
				side = append(side, unit...)
			}
		}
	}
	if last := parts[len(parts)-1]; len(last.Slices) == 0 && bytes.HasSuffix(last.Headers, sequenceEnd) {
		side = append(side, sequenceEnd...)
	}
	return side
}

// maxCaptions caps the caption bytes kept for one frame; the standards allow
// a few hundred.
const maxCaptions = 4 << 10

// withMatrixExtension returns a picture's headers with m in place of any
// matrices that they load.
func withMatrixExtension(headers []byte, m *mpeg.Matrices) (out []byte) {
	for unit := range mpeg.Units(headers) {
		if !unit.IsMatrixExtension() {
			out = append(out, unit...)
		}
		if unit.IsPictureExtension() {
			out = append(out, m.Extension()...)
		}
	}
	return out
}

func endsSequence(side []byte) bool { return bytes.HasSuffix(side, sequenceEnd) }
