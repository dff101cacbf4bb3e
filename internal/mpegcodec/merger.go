package mpegcodec

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/layer"
	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// MergeOptions can change between calls.
type MergeOptions struct {
	layer.Options
	// Fill puts a repeat picture in the place of each missing frame.
	Fill bool
	// Threads is how many threads share a large frame; 0 is automatic.
	Threads int
}

// Merger is the codec.Merger for MPEG-1 and MPEG-2 video. The zero value is
// ready to use.
type Merger struct {
	Options MergeOptions

	bands  [maxBands]layer.Merger
	anchor mpeg.State // the source's state after the latest anchor
	output mpeg.State // what a decoder of the output has seen
	next   uint64     // the frame that comes next if none is missing
	// altered says that the output is no longer the source, byte for byte.
	altered bool
	ended   bool // by a sequence end code
	filler  filler
}

// Merge implements codec.Merger.
func (m *Merger) Merge(dst []codec.Picture, f packet.Frame) ([]codec.Picture, error) {
	m.filler.fill = m.Options.Fill
	if f.Mark != nil {
		return m.filler.passTo(dst, f.Number), nil
	}
	m.altered = m.altered || f.Number != m.next || !f.Whole() || m.Options.Options != layer.Options{}
	m.next = f.Number + 1
	base := f.Base()
	if base == nil || base.Orphan && m.altered {
		return m.missing(dst, &f), nil
	}
	picture, err := m.merge(&f)
	if err != nil {
		m.altered = true
		return m.missing(dst, &f), fmt.Errorf("frame %d: %w", f.Number, err)
	}
	dst = m.filler.add(dst, &picture)
	if m.ended = bytes.HasSuffix(picture.Data, sequenceEnd); m.ended {
		m.filler.stop()
	}
	return dst, nil
}

// missing keeps what must outlive a frame that has no picture.
func (m *Merger) missing(dst []codec.Picture, f *packet.Frame) []codec.Picture {
	if f.Side == nil {
		return dst
	}
	captions, ends := bytes.CutSuffix(f.Side.Payload, sequenceEnd)
	m.filler.keepCaptions(f.Side.PTS, captions)
	if !ends || m.ended || !m.output.HasSequence() {
		return dst
	}
	m.ended = true
	return m.filler.endSequence(dst, f.Number+1)
}

// merged is a picture, with what the filler needs to know of it.
type merged struct {
	codec.Picture
	opening
	number   uint64
	run      int
	orphan   bool
	sequence mpeg.Sequence
}

func (m *Merger) merge(f *packet.Frame) (merged, error) {
	c, err := unmarshal(f.Layers)
	if err != nil {
		return merged{}, err
	}
	base, state, output := f.Base(), c.startState(m.anchor), m.output
	out := merged{opening: scanBands(&state, c.bands), number: f.Number, run: c.run, orphan: base.Orphan, sequence: state.Sequence}
	m.mendHeaders(&c, &output)

	var pieces [maxBands][]byte
	err = inParallel(m.Options.Threads, len(c.bands), func(i int) (err error) {
		pieces[i], err = m.bands[i].Merge(c.bands[i].parts, c.bands[i].coded, m.Options.Options)
		return err
	})
	if err != nil {
		return merged{}, err
	}
	if m.output = output; out.isAnchor() {
		m.anchor = state
	}
	out.Picture = codec.Picture{Key: base.Key, Description: m.describe(base, &state.Sequence), Chunk: codec.Chunk{
		Data: slices.Concat(pieces[:len(c.bands)]...),
		PTS:  base.PTS, DTS: base.DTS, Duration: base.Duration, Discont: base.Discont,
	}}
	return out, nil
}

func (m *Merger) describe(base *packet.Header, sequence *mpeg.Sequence) *packet.Description {
	if base.Description != nil {
		m.filler.description = base.Description
	} else if m.filler.description == nil {
		m.filler.description = describe(sequence)
	}
	return m.filler.description
}

// mendHeaders gives a frame's headers what the decoder missed with earlier
// frames, and reads them into output. In a stream that is whole it changes nothing.
func (m *Merger) mendHeaders(c *content, output *mpeg.State) {
	// A compact stream goes to stock receivers, which may join at any key frame.
	needed := m.Options.Compact || m.altered && m.ended || !bytes.Equal(c.sequence, output.SequenceHeader)
	for i := range c.bands {
		for j := range c.bands[i].parts {
			part := &c.bands[i].parts[j]
			if i+j == 0 && c.sequence != nil && needed {
				part.Headers = slices.Concat(c.sequence, part.Headers)
			}
			if output.Scan(part.Headers); !m.altered {
				continue
			}
			if output.Matrices != part.Matrices {
				part.Headers = withMatrixExtension(part.Headers, &part.Matrices)
				output.Matrices = part.Matrices
			}
			part.Headers = bytes.Clone(part.Headers)
			for unit := range mpeg.Units(part.Headers) {
				if unit.Code() == mpeg.PictureCode {
					mpeg.ClearBufferDelay(unit)
				}
			}
		}
	}
}
