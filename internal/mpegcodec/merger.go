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
	team    team
	job     *mergeJob // that Begin started
}

// Begin implements codec.Overlapper.
func (m *Merger) Begin(f packet.Frame) bool {
	m.job = m.begin(&f)
	return m.job != nil && m.job.err == nil && m.job.helpers > 0
}

// Merge implements codec.Merger.
func (m *Merger) Merge(dst []codec.Picture, f packet.Frame) ([]codec.Picture, error) {
	m.filler.fill = m.Options.Fill
	if f.Mark != nil {
		return m.filler.passTo(dst, f.Number), nil
	}
	job := m.job
	if job == nil {
		job = m.begin(&f)
	}
	defer func() { m.job = nil }()
	if m.next = f.Number + 1; job == nil {
		return m.missing(dst, &f), nil
	}
	picture, err := m.finish(job, f.Base())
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

// mergeJob is a frame whose slices are being merged, and the states that it leads to.
type mergeJob struct {
	*task
	err           error // instead of a task
	out           merged
	state, output mpeg.State
	pieces        [maxBands][]byte
}

// begin returns nil for a frame that has no picture.
func (m *Merger) begin(f *packet.Frame) *mergeJob {
	if f.Mark != nil {
		return nil
	}
	base, options := f.Base(), m.Options.Options
	if m.altered = m.altered || f.Number != m.next || !f.Whole() || options != (layer.Options{}); base == nil || base.Orphan && m.altered {
		return nil
	}
	c, err := unmarshal(f.Layers)
	if err != nil {
		return &mergeJob{err: err}
	}
	job := &mergeJob{state: c.startState(m.anchor), output: m.output}
	job.out = merged{opening: scanBands(&job.state, c.bands), number: f.Number, run: c.run, orphan: base.Orphan}
	job.out.sequence = job.state.Sequence
	m.mendHeaders(&c, &job.output)
	job.task = m.team.start(m.Options.Threads, len(c.bands), func(i int) (err error) {
		job.pieces[i], err = m.bands[i].Merge(c.bands[i].parts, c.bands[i].coded, options)
		return err
	})
	return job
}

func (m *Merger) finish(job *mergeJob, base *packet.Header) (merged, error) {
	if job.err != nil {
		return merged{}, job.err
	}
	if err := job.join(m.job != nil); err != nil {
		return merged{}, err
	}
	out := job.out
	if m.output = job.output; out.isAnchor() {
		m.anchor = job.state
	}
	out.Picture = codec.Picture{Key: base.Key, Description: m.describe(base, &job.state.Sequence), Chunk: codec.Chunk{
		Data: slices.Concat(job.pieces[:]...),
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
