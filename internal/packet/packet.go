// Package packet defines the SPEG packet stream: the header that every element
// reads, the Reader that finds packets in bytes, and the Assembler that puts
// them back in decode order. docs/packet-format.md specifies the wire format.
package packet

import "time"

// Version is the format version that this package reads and writes.
const Version = 1

// Caps on what a header may claim.
const (
	// MaxPayload is the largest payload, in bytes.
	MaxPayload = 32 << 20
	// MaxLayers is the number of layers a frame can have, the base included.
	MaxLayers = 4
	// MaxRefs is the number of frames that a frame can name as prerequisites.
	MaxRefs = 4
	// MaxStreams is the number of streams in one packet stream.
	MaxStreams = 64
	// MaxCapsLength is the longest Description.Caps, in bytes.
	MaxCapsLength = 16 << 10
	// MaxDimension is the largest width or height, in pixels.
	MaxDimension = 16384
	// MaxLag is the widest window, in frames of one stream.
	MaxLag = 1 << 16
	// MaxTime bounds the magnitude of every time, so that sums cannot overflow.
	MaxTime = time.Duration(1<<61 - 1)
	// MaxFrame is the largest frame number.
	MaxFrame = 1<<56 - 1
)

// Kind says what a packet holds.
type Kind uint8

const (
	// Base is layer 0 of a frame: all that is needed to show it.
	Base Kind = iota
	// Refinement adds detail to the layer below it. Any prefix of it is usable.
	Refinement
	// Side holds what must outlive the frame's picture, such as captions. It
	// depends on nothing, has the highest priority and precedes its frame's base.
	Side
	// Mark has no payload. It says that nothing more comes for the frames before
	// Frame, which end at PTS. A stream ends with one.
	Mark
)

// Priority orders packets; higher is more important. The high four bits are
// the level, and the low four order packets within a level.
type Priority uint8

// The reserved levels, and the priority of what must always pass.
const (
	LevelNever           = 0
	LevelAlways          = 15
	Highest     Priority = 0xFF
)

// Level returns the priority's level, 0 to 15.
func (p Priority) Level() int { return int(p >> 4) }

// Motion is how busy a scene is, from 1 (still) to 255.
type Motion uint8

const (
	// MotionUnknown marks a frame whose motion was not measured.
	MotionUnknown Motion = 0
	// MotionBoundary divides low motion, below it, from high motion.
	MotionBoundary Motion = 128
)

// Refs names the frames of the same stream that a frame needs, each as a
// distance back in decode order. The first zero ends the list. Needs are
// transitive, so a frame need not name what its references name.
type Refs [MaxRefs]uint16

// Len returns the number of references.
func (r Refs) Len() int {
	for i, distance := range r {
		if distance == 0 {
			return i
		}
	}
	return MaxRefs
}

// Header is all that mappers and droppers know of a packet.
type Header struct {
	Kind     Kind
	Priority Priority
	Stream   uint8
	// Layer is 1 to MaxLayers-1 in a refinement, and 0 otherwise.
	Layer uint8
	// Frame counts the stream's frames in decode order. A field pair is one frame.
	Frame uint64
	// Lag says how far a window has moved: nothing more comes for the stream's
	// frames before Frame-Lag. It is 0 in a stream that is in decode order.
	Lag uint32
	// Last says that nothing more comes for this frame.
	Last bool

	// PTS and Duration are set in a base and a side packet, PTS also in a mark.
	PTS, Duration time.Duration

	// The fields from here to Description are set in a base only.

	// DTS can be negative at the start of a stream.
	DTS time.Duration
	// Layers is the number of layers that the frame was split into.
	Layers uint8
	// Key says that decoding can start at this frame.
	Key bool
	// Reference says that later frames may depend on this one.
	Reference bool
	// Orphan marks a frame that is undecodable even in the source, such as one
	// before the first key frame. It travels only to keep the stream whole.
	Orphan bool
	// Discont says that the frame does not continue the one before it.
	Discont bool
	Refs    Refs
	Motion  Motion
	// Description is set on every key frame of a video stream, and at least
	// once a second in an audio stream. It is shared: do not modify it.
	Description *Description

	// The remaining fields are set in a refinement only.

	// Distortion is the squared error, summed over the frame's samples, that
	// the layer removes. The wire keeps it to within 6%.
	Distortion float32
	// Cut says that the payload is only a prefix of the layer. No higher layer
	// of the frame is usable.
	Cut bool
}

// Edge returns the oldest frame of the stream for which more may come.
func (h *Header) Edge() uint64 { return h.Frame - uint64(h.Lag) }

// Timed reports whether the header carries a PTS.
func (h *Header) Timed() bool { return h.Kind != Refinement }

// Packet is one layer of one frame. Copies share the payload, which is never
// modified; a header can be changed freely and is encoded anew by Append.
type Packet struct {
	Header
	Payload []byte
}

// Truncate returns a refinement cut to its first n payload bytes, with its
// distortion scaled to match.
func (p Packet) Truncate(n int) Packet {
	whole := len(p.Payload)
	if n >= whole {
		return p
	}
	p.Payload = p.Payload[:n]
	return p.cutFrom(whole)
}

// cutFrom marks the payload as a prefix of one that was whole bytes long.
func (p Packet) cutFrom(whole int) Packet {
	p.Distortion *= float32(len(p.Payload)) / float32(whole)
	p.Cut, p.Last = true, true
	return p
}
