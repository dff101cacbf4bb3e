package playback

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/edit"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/store"
)

// entry is one step of a plan: a frame, or else a segment or a drain.
type entry struct {
	// due is the running time by which the decoder needs the entry.
	due     time.Duration
	segment *Segment
	drain   bool

	clip  *edit.Clip
	frame *store.Frame
	// base is the header to send, with the timeline's stream and frame numbers.
	base  packet.Header
	parts []part // as frame.Chunks
	needs []*entry
	// opening says that the first picture cannot be shown without the frame.
	opening bool
	// shown is when the frame is on the screen, in the segment's times.
	shown span
	// reduced says that the frame, or one that it needs, was sent without a layer.
	reduced bool
}

type state uint8

const (
	wanted state = iota
	flying
	arrived
	// lost is a chunk that is not wanted, has expired or is damaged.
	lost
)

// part is one chunk of an entry.
type part struct {
	entry    *entry
	index    int
	priority packet.Priority
	// order breaks ties between priorities: by batch, then as in the file.
	order   int
	state   state
	claimed bool // it counts among the bytes held
	payload []byte
}

func (p *part) chunk() store.Chunk { return p.entry.frame.Chunks[p.index] }

func (p *part) isSide() bool { return p.index == p.entry.frame.Stored() }

func (p *part) isRefinement() bool { return p.index > 0 && !p.isSide() }

// supported reports whether all that the part needs is in a state that ok accepts.
func (p *part) supported(ok func(state) bool) bool {
	if p.isRefinement() {
		return ok(p.entry.parts[p.index-1].state)
	}
	if !p.isSide() {
		for _, needed := range p.entry.needs {
			if !ok(needed.parts[0].state) {
				return false
			}
		}
	}
	return true
}

func notLost(s state) bool { return s != lost }

func underWay(s state) bool { return s == flying || s == arrived }

// layers returns the entry's parts from the base up.
func (e *entry) layers() []part {
	if e.frame == nil {
		return nil
	}
	return e.parts[:e.frame.Stored()]
}

// prune gives up the parts whose prerequisites are lost. It must have been
// called on the entries before.
func (e *entry) prune() {
	for i := range e.parts {
		if p := &e.parts[i]; !p.supported(notLost) {
			p.state = lost
		}
	}
}

// has reports whether any part is in a state.
func (e *entry) has(s state) bool {
	for i := range e.parts {
		if e.parts[i].state == s {
			return true
		}
	}
	return false
}

// better orders parts best first. No part comes before its prerequisites.
func better(a, b *part) int {
	if a.priority != b.priority {
		return int(b.priority) - int(a.priority)
	}
	return a.order - b.order
}
