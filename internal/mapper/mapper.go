// Package mapper turns a policy into packet priorities, from headers and sizes
// alone. Frames are put in the order in which they are best dropped, and so
// are refinements; a packet's priority is the utility lost once it and all
// before it in its order are gone. docs/policies.md describes the orders.
package mapper

import (
	"cmp"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/policy"
)

const (
	// DefaultWindow is the window, in frames, of a Config that names none.
	DefaultWindow = 32
	// MaxWindow is the widest window, in frames.
	MaxWindow = 1024
	// MaxHeld caps the bytes that a Mapper holds. Past it frames are mapped
	// before their window is full.
	MaxHeld = 256 << 20
	// frameOverhead is charged for each frame held, so that empty ones count too.
	frameOverhead = 1024
)

// Order says how refinements are ranked.
type Order int

const (
	// ByDistortion ranks by the error removed per byte, in the frame and in
	// those that depend on it.
	ByDistortion Order = iota
	// Even ranks by bit-plane, and within a plane spaces the losses evenly.
	Even
)

// Config is what a user chooses. The zero value is the default, under which no
// packet gets level 0.
type Config struct {
	Policy policy.Policy
	Order  Order
	// Window is how many frames of a video stream are in view when the oldest
	// is mapped. At 1 nothing is held back.
	Window int
	// Speed is the playback rate, of either sign. Above 1 the frames that come
	// too fast to be seen get level 0.
	Speed float64
}

// Mapper gives priorities to the frames of any number of streams, each in
// decode order. It keeps their order, and writes the priorities into the
// frames' own Layers: to map one frame twice, clone that slice. The zero value
// is ready to use.
type Mapper struct {
	// Config may be changed between calls, and applies to the frames held too.
	Config Config

	streams []*stream
	queue   []*entry
	held    int
}

// entry is a frame that waits for its window to fill.
type entry struct {
	packet.Frame
	sizes [packet.MaxLayers]int
	// picture is nil for what is not a decodable video frame.
	picture *picture
}

func (e *entry) cost() int {
	cost := frameOverhead
	for i := range e.Layers {
		cost += len(e.Layers[i].Payload)
	}
	if e.Side != nil {
		cost += len(e.Side.Payload)
	}
	return cost
}

// Push takes the next frame or mark, and appends the frames that now have
// their priorities to dst.
func (m *Mapper) Push(dst []packet.Frame, f packet.Frame) []packet.Frame {
	var sizes [packet.MaxLayers]int
	for i := range f.Layers {
		sizes[i] = len(f.Layers[i].Payload)
	}
	return m.PushSized(dst, f, sizes)
}

// PushSized is Push for a frame whose payloads are not loaded: sizes holds
// their lengths in bytes.
func (m *Mapper) PushSized(dst []packet.Frame, f packet.Frame, sizes [packet.MaxLayers]int) []packet.Frame {
	for len(m.streams) <= int(f.Stream) {
		m.streams = append(m.streams, &stream{})
	}
	e := &entry{Frame: f, sizes: sizes}
	s := m.streams[f.Stream]
	s.admit(e)
	m.queue = append(m.queue, e)
	m.held += e.cost()
	for len(m.queue) > 0 && (m.queue[0].picture == nil || m.held > MaxHeld || m.overdue(s)) {
		dst = m.release(dst)
	}
	return dst
}

// overdue reports whether a stream has a whole window waiting. Audio counts
// too, so that it does not wait for long behind video that has stopped.
func (m *Mapper) overdue(s *stream) bool {
	if s.audio {
		return s.waitingTime() > m.Latency()+audioSlack
	}
	return s.waitingFrames() >= m.window()
}

// audioSlack is how far audio may run ahead of video without cutting the window short.
const audioSlack = 100 * time.Millisecond

// Drain appends every frame that is held to dst. The stream may go on; for one
// that starts afresh, as after a seek, use Reset.
func (m *Mapper) Drain(dst []packet.Frame) []packet.Frame {
	for len(m.queue) > 0 {
		dst = m.release(dst)
	}
	return dst
}

// Reset discards the frames held and forgets the streams.
func (m *Mapper) Reset() { *m = Mapper{Config: m.Config} }

func (m *Mapper) release(dst []packet.Frame) []packet.Frame {
	e := m.queue[0]
	m.queue[0], m.queue = nil, m.queue[1:]
	m.held -= e.cost()
	m.streams[e.Stream].prioritise(e, &m.Config)
	return append(dst, e.Frame)
}

func (m *Mapper) window() int { return min(max(cmp.Or(m.Config.Window, DefaultWindow), 1), MaxWindow) }

// Latency returns how long a frame is held, at the lowest frame rate among the
// video streams; until one is known, at a usual rate.
func (m *Mapper) Latency() time.Duration {
	var period time.Duration
	for _, s := range m.streams {
		if !s.audio {
			period = max(period, s.nominalPeriod)
		}
	}
	return time.Duration(m.window()-1) * cmp.Or(period, usualPeriod)
}

// Busy returns how busy the first video stream is taken to be, from 0 (still)
// to 1, at the frame that was mapped last.
func (m *Mapper) Busy() float64 {
	for _, s := range m.streams {
		if s.activity.known {
			return s.activity.busy()
		}
	}
	return undecided
}
