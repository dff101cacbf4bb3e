package store

import (
	"fmt"
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// temporalLevels is the number of groups that a stretch's frames can fall into.
const temporalLevels = 4

// Chunk is where one packet's payload is stored.
type Chunk struct {
	Extent
	// Distortion is the error that a refinement removes.
	Distortion float32
}

// Frame is the metadata of one frame. It is shared: do not modify it.
type Frame struct {
	// Header is that of the base, but Description is the one in force.
	packet.Header
	// Chunks are the frame's layers from the base up, and then its side packet
	// if it has one. A frame that was dropped before it was stored has only that.
	Chunks  []Chunk
	HasSide bool
	// Level is the frame's temporal level: 0 for key frames, and higher the
	// sooner a frame can be done without.
	Level uint8

	described bool   // the base carries the description
	cut       bool   // the highest layer is a prefix
	prefix    []byte // what the base's payload starts with, and its chunk lacks
}

// Stored returns the number of layers that the store has of the frame.
func (f *Frame) Stored() int {
	if f.HasSide {
		return len(f.Chunks) - 1
	}
	return len(f.Chunks)
}

// IsEntry reports whether decoding can start at the frame.
func (f *Frame) IsEntry() bool { return f.Stored() > 0 && !f.Orphan && (f.Key || !f.IsVideo()) }

// IsVideo reports whether the frame belongs to a video stream.
func (f *Frame) IsVideo() bool { return f.Description.Codec.IsVideo() }

// End returns the time at which the frame's presentation ends.
func (f *Frame) End() time.Duration { return f.PTS + f.Duration }

// ChunkHeader returns the header of the packet that chunk i holds.
func (f *Frame) ChunkHeader(i int) packet.Header {
	h := packet.Header{Stream: f.Stream, Frame: f.Frame}
	switch {
	case i == f.Stored():
		h.Kind, h.Priority, h.PTS, h.Duration = packet.Side, packet.Highest, f.PTS, f.Duration
	case i > 0:
		h.Kind, h.Layer, h.Distortion, h.Cut = packet.Refinement, uint8(i), f.Chunks[i].Distortion, f.cut && i == f.Stored()-1
	default:
		if h = f.Header; !f.described {
			h.Description = nil
		}
	}
	return h
}

// Payload checks the stored bytes of chunk i and returns the packet's payload,
// which may alias them. The error wraps ErrDamaged.
func (f *Frame) Payload(i int, stored []byte) ([]byte, error) {
	payload, ok := unseal(f.Chunks[i].Offset, stored)
	if !ok {
		what := fmt.Sprintf("layer %d", i)
		if i == f.Stored() {
			what = "side packet"
		}
		return nil, damaged(fmt.Sprintf("%s of the frame at %.3f s in stream %d", what, f.PTS.Seconds(), f.Stream), f.Chunks[i].Extent)
	}
	if i == 0 && f.Stored() > 0 && len(f.prefix) > 0 {
		return slices.Concat(f.prefix, payload), nil
	}
	return payload, nil
}

// Stretch is the metadata of a few seconds of every stream.
type Stretch struct {
	// Start is the presentation time of the key frame that the stretch begins with.
	Start time.Duration
	// Streams holds each stream's frames in decode order.
	Streams [][]Frame
	// Table and Data are where the metadata and the chunks are.
	Table, Data Extent
}

// Frames returns the frames of one stream, which may be none.
func (s *Stretch) Frames(stream int) []Frame {
	if stream < 0 || stream >= len(s.Streams) {
		return nil
	}
	return s.Streams[stream]
}

// Interleaved returns the frames of all streams by decoding time.
func (s *Stretch) Interleaved() []*Frame {
	queues := make([][]*Frame, len(s.Streams))
	for i, frames := range s.Streams {
		for j := range frames {
			queues[i] = append(queues[i], &frames[j])
		}
	}
	return Interleave(queues, func(f *Frame) time.Duration { return f.DTS })
}

// Interleave merges queues by time and keeps the order within each, even where
// its times do not rise. It consumes the queues.
func Interleave[T any](queues [][]T, at func(T) time.Duration) (merged []T) {
	for {
		first := -1
		for i, queue := range queues {
			if len(queue) > 0 && (first < 0 || at(queue[0]) < at(queues[first][0])) {
				first = i
			}
		}
		if first < 0 {
			return merged
		}
		merged, queues[first] = append(merged, queues[first][0]), queues[first][1:]
	}
}

// eachChunk visits the chunks in the order of the data: side packets, and then
// layer by layer; within those by temporal level, by stream and in decode order.
func (s *Stretch) eachChunk(visit func(stream, frame, chunk int)) {
	for layer := -1; layer < packet.MaxLayers; layer++ {
		for level := range uint8(temporalLevels) {
			for stream, frames := range s.Streams {
				for i := range frames {
					switch f := &frames[i]; {
					case f.Level != level:
					case layer < 0 && f.HasSide:
						visit(stream, i, f.Stored())
					case layer >= 0 && layer < f.Stored():
						visit(stream, i, layer)
					}
				}
			}
		}
	}
}

// place gives the chunks their offsets, from the end of the table on.
func (s *Stretch) place(table Extent) {
	s.Table, s.Data = table, Extent{Offset: table.End()}
	s.eachChunk(func(stream, frame, chunk int) {
		c := &s.Streams[stream][frame].Chunks[chunk]
		c.Offset = s.Data.End()
		s.Data.Size += c.Size
	})
}
