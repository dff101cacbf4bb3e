package mapper

import (
	"math"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// lowestPassing is the first priority above the level that never passes.
	lowestPassing = packet.Priority(packet.LevelNever+1) << 4
	// lowestAlways is the first priority of the level that always passes.
	lowestAlways = packet.Priority(packet.LevelAlways) << 4
)

// priorityOf scales a cumulative loss of utility into the levels between the
// reserved two. A loss on the border between two priorities gets the lower.
func priorityOf(loss float64) packet.Priority {
	const steps, slack = float64(lowestAlways - lowestPassing), 1e-9
	switch {
	case loss <= 0:
		return 0
	case loss >= 1:
		return lowestAlways
	}
	return lowestPassing + packet.Priority(max(math.Ceil(loss*steps-slack)-1, 0))
}

// basePriority is priorityOf for a base without which rate frames a second are
// left. It orders the top level too, for links that cannot carry all of it,
// and leaves the highest priority to audio.
func basePriority(loss, rate float64) packet.Priority {
	if loss < 1 {
		return priorityOf(loss)
	}
	const top = float64(packet.Highest - lowestAlways - 1)
	return lowestAlways + packet.Priority(min(max(top/2-2*math.Log2(rate), 0), top))
}

// Plain gives a frame priorities from its own header alone, for streams that
// meet no Mapper: fine detail goes first, then the frames that nothing depends
// on, then all but key frames. It never uses level 0.
func Plain(f *packet.Frame) {
	raiseAttachments(f)
	base := f.Base()
	if base == nil {
		return
	}
	if base.Orphan {
		setAll(f, lowestPassing)
		return
	}
	level, detail := 9, 1
	switch {
	case base.Key && base.Refs.Len() == 0:
		level, detail = packet.LevelAlways, 4
	case base.Reference:
		level, detail = 12, 3
	}
	base.Priority = packet.Priority(level << 4)
	for i := 1; i < len(f.Layers); i++ {
		f.Layers[i].Priority = packet.Priority((detail + 2*coarseness(base, i)) << 4)
	}
}

// coarseness returns how many layers the frame has above the given one: 0 for
// the finest bit-plane.
func coarseness(base *packet.Header, layer int) int { return max(int(base.Layers)-1-layer, 0) }

// raiseAttachments gives a frame's side packet, or a mark, the highest priority.
func raiseAttachments(f *packet.Frame) {
	for _, p := range [...]*packet.Packet{f.Side, f.Mark} {
		// The test spares packets that mappers share from being written to.
		if p != nil && p.Priority != packet.Highest {
			p.Priority = packet.Highest
		}
	}
}

func setAll(f *packet.Frame, priority packet.Priority) {
	for i := range f.Layers {
		f.Layers[i].Priority = priority
	}
}

// recallFrames is how far back, in frames, priorities are remembered.
const recallFrames = 4096

// recall remembers the priorities of a stream's latest bases.
type recall struct {
	priorities [recallFrames]packet.Priority
	first      uint64 // frames from first to just before next are recorded
	next       uint64
}

func (r *recall) set(frame uint64, priority packet.Priority) {
	if frame < r.next || frame-r.next >= recallFrames {
		r.first, r.next = frame, frame
	}
	for ; r.next < frame; r.next++ {
		r.priorities[r.next%recallFrames] = lowestPassing
	}
	r.priorities[frame%recallFrames] = priority
	r.next++
}

// ceiling returns the lowest priority among a base's references. One that
// never came counts as the lowest that passes: dropping is for droppers.
func (r *recall) ceiling(base *packet.Header) packet.Priority {
	ceiling := packet.Highest
	for _, distance := range base.Refs[:base.Refs.Len()] {
		priority := lowestPassing
		if ref := base.Frame - uint64(distance); ref >= r.first && ref < r.next && r.next-ref <= recallFrames {
			priority = r.priorities[ref%recallFrames]
		}
		ceiling = min(ceiling, priority)
	}
	return ceiling
}
