// Package restore turns whatever packets arrived into a standard coded stream:
// it puts them in decode order, withholds the frames that cannot be decoded, and
// sheds work for a decoder that is too slow.
package restore

import (
	"errors"
	"time"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// Stats counts what a Restorer did.
type Stats struct {
	// Frames were merged, from Layers layers in all; WholeFrames lacked none.
	Frames, Layers, WholeFrames uint64
	// Withheld frames came without their references, or were not valid.
	Withheld uint64
	// ShedPackets were below the cut-off, and ShedFrames lost their base to it.
	ShedPackets, ShedFrames uint64
	// Repeats were made up to stand in for missing frames.
	Repeats           uint64
	BytesIn, BytesOut uint64
}

// Restorer restores the first video stream among its packets.
type Restorer struct {
	// NewMerger returns a merger for a video codec.
	NewMerger func(packet.Codec) codec.Merger
	// Cutoff returns the lowest priority to use in a frame that has its base.
	Cutoff func(*packet.Frame) packet.Priority
	// Overlap lets other threads merge a frame while the caller fetches the next.
	// Its picture comes out only then, so this is for input that never waits.
	Overlap bool
	Stats   Stats

	assembler packet.Assembler
	frames    []packet.Frame
	merger    codec.Merger
	codec     packet.Codec
	stream    uint8
	ledger    packet.Ledger
	next      uint64
	begun     *packet.Frame
}

// Push takes a packet, whose payload must stay unchanged, and appends the
// pictures that are ready to dst. An error tells of a frame that was not valid;
// the pictures are good, and the stream goes on.
func (r *Restorer) Push(dst []codec.Picture, p packet.Packet) ([]codec.Picture, error) {
	r.Stats.BytesIn += uint64(p.Size())
	return r.take(dst, r.assembler.Push(r.frames[:0], p), r.Overlap)
}

// Drain appends the pictures of the frames that wait for more packets.
func (r *Restorer) Drain(dst []codec.Picture) ([]codec.Picture, error) {
	return r.take(dst, r.assembler.Flush(r.frames[:0]), false)
}

// Reset discards what is held. The output starts again at a key frame.
func (r *Restorer) Reset() { *r = Restorer{NewMerger: r.NewMerger, Cutoff: r.Cutoff, Stats: r.Stats} }

func (r *Restorer) take(dst []codec.Picture, frames []packet.Frame, overlap bool) ([]codec.Picture, error) {
	var failures error
	start := len(dst)
	finish := func() {
		var err error
		if dst, err = r.finish(dst); err != nil {
			failures = errors.Join(failures, err)
		}
	}
	for _, f := range frames {
		if r.merger != nil && f.Stream != r.stream {
			continue
		}
		if finish(); r.merger != nil && r.codecOf(&f) != r.codec {
			// The old codec's merger still has to stand in for its last frames.
			r.begun = &packet.Frame{Stream: f.Stream, Number: f.Number, Mark: new(packet.NewMark(packet.Header{Frame: f.Number}))}
			finish()
		}
		if r.follows(&f) && !r.begin(f) {
			finish()
		}
	}
	if !overlap {
		finish()
	}
	clear(frames)
	r.frames = frames
	for _, p := range dst[start:] {
		if r.Stats.BytesOut += uint64(len(p.Data)); p.Repeat {
			r.Stats.Repeats++
		}
	}
	return joinGaps(dst, start), failures
}

// joinGaps makes one gap of each run of them from start on. A sink waits for
// the start of every gap, which is time that a slow decoder could be using.
func joinGaps(pictures []codec.Picture, start int) []codec.Picture {
	out := pictures[:start]
	for _, p := range pictures[start:] {
		if n := len(out) - 1; n >= start && p.Data == nil && out[n].Data == nil && (p.PTS-out[n].PTS-out[n].Duration).Abs() < time.Millisecond {
			out[n].Duration = p.PTS + p.Duration - out[n].PTS
		} else {
			out = append(out, p)
		}
	}
	return out
}

func (r *Restorer) codecOf(f *packet.Frame) packet.Codec {
	if base := f.Base(); base != nil && base.Description != nil {
		return base.Description.Codec
	}
	return r.codec
}

// follows reports whether the frame is video, and starts afresh where its stream does.
func (r *Restorer) follows(f *packet.Frame) bool {
	kind := r.codecOf(f)
	if !kind.IsVideo() {
		return false
	}
	if kind != r.codec || f.Mark == nil && f.Number < r.next {
		r.merger, r.codec, r.stream, r.ledger = r.NewMerger(kind), kind, f.Stream, packet.Ledger{}
	}
	if f.Mark == nil {
		r.next = f.Number + 1
	}
	return true
}

// begin decides what is merged of a frame, and reports whether other threads are at it.
func (r *Restorer) begin(f packet.Frame) bool {
	r.shed(&f)
	if base := f.Base(); base != nil && !r.ledger.Admit(base) {
		r.Stats.Withheld++
		f.Layers = nil
	}
	if f.Base() == nil && f.Side == nil && f.Mark == nil {
		return false
	}
	r.begun = &f
	merger, ok := r.merger.(codec.Overlapper)
	return ok && r.Overlap && merger.Begin(f)
}

// finish merges the frame that was begun, if any.
func (r *Restorer) finish(dst []codec.Picture) ([]codec.Picture, error) {
	f := r.begun
	if r.begun = nil; f == nil {
		return dst, nil
	}
	dst, err := r.merger.Merge(dst, *f)
	if err != nil {
		r.Stats.Withheld++
		r.ledger.Set(f.Number, false)
	} else if f.Base() != nil {
		r.Stats.Frames++
		if r.Stats.Layers += uint64(len(f.Layers)); f.Whole() {
			r.Stats.WholeFrames++
		}
	}
	return dst, err
}

func (r *Restorer) shed(f *packet.Frame) {
	if r.Cutoff == nil || f.Base() == nil {
		return
	}
	cutoff := r.Cutoff(f)
	for i := range f.Layers {
		if f.Layers[i].Priority < cutoff {
			if r.Stats.ShedPackets += uint64(len(f.Layers) - i); i == 0 {
				r.Stats.ShedFrames++
			}
			f.Layers = f.Layers[:i]
			return
		}
	}
}
