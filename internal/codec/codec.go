// Package codec is the contract between spegenc and spegdec and the codecs
// that they can layer.
package codec

import (
	"math"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// NoTime stands for a timestamp or a duration that is not known.
const NoTime = time.Duration(math.MinInt64)

// Chunk is a piece of a coded stream: one GStreamer buffer.
type Chunk struct {
	Data               []byte
	PTS, DTS, Duration time.Duration
	// Discont says that the chunk does not continue the one before it.
	Discont bool
}

// A Splitter turns a coded stream into frames of layered packets, in decode
// order, for stream 0. Frame numbers rise by one for as long as it lives.
// Priorities are left to the caller.
type Splitter interface {
	// Split takes the next chunk, which it does not keep, and appends the
	// frames that are ready to dst.
	Split(dst []packet.Frame, chunk Chunk) ([]packet.Frame, error)
	// Drain appends the frames that are held back, at the end of the stream or
	// before a break in it. The splitter keeps the stream's parameters.
	Drain(dst []packet.Frame) ([]packet.Frame, error)
	// Reset discards what is held back, as after a seek. The splitter keeps
	// the stream's parameters, and later frames depend on no earlier one.
	Reset()
}

// Picture is one frame of a standard coded stream, or a gap where one is missing.
type Picture struct {
	// Chunk has no Data in a gap.
	Chunk
	Key bool
	// Repeat marks a picture that was made up to stand in for a missing one.
	Repeat bool
	// Description is the one in force. It is nil only in a gap.
	Description *packet.Description
}

// A Merger turns the frames of one stream back into a standard coded stream.
type Merger interface {
	// Merge takes the next frame or mark in decode order and appends the
	// pictures that are ready to dst. The caller has removed the layers of a
	// frame whose references are missing; its side packet still comes. The
	// error describes a payload that is not valid. That frame is left out, the
	// pictures returned are good, and the merger can go on.
	Merge(dst []Picture, frame packet.Frame) ([]Picture, error)
}

// An Overlapper is a Merger that can work on a frame while its caller does something else.
type Overlapper interface {
	Merger
	// Begin takes the frame that the next call, to Merge, will take. It reports
	// whether other threads have started on it.
	Begin(frame packet.Frame) bool
}
