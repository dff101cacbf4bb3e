package h26x

import (
	"cmp"
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// defaultPeriod is the frame period of a stream that gives no hint of its own.
const defaultPeriod = time.Second / 25

// maxUntimed caps the frames held back behind one whose PTS is not yet known.
const maxUntimed = 128

// timeline fills in missing timestamps. It reorders frames as a decoder does:
// the nth frame to be shown takes the nth decoding slot as its PTS, and a frame
// is decoded when the one that it pushes out of the decoder is shown. Frames
// that come with a PTS are not delayed.
type timeline struct {
	// period is the frame period that the caps give, or 0.
	period time.Duration

	held    []*timedFrame   // not released yet, in decode order
	unshown []*timedFrame   // in the decoder
	slots   []time.Duration // one for each unshown frame

	sequence int
	started  bool
	// lastSlot and lastDuration are those of the last frame in; lead is how far
	// the last PTS given was ahead of its slot.
	lastSlot, lastDuration, lead time.Duration
	// lastTime is the last DTS given, or else PTS.
	lastTime time.Duration
}

type timedFrame struct {
	packet.Packet
	sequence, order int
	// early is the frame's DTS as a distance before the PTS of pushes.
	early  time.Duration
	pushes *timedFrame
}

// push takes a frame in decode order and appends those that are timed to dst.
func (t *timeline) push(dst []packet.Frame, p packet.Packet, pic *picture) []packet.Frame {
	if pic.restartsOrder {
		t.sequence++
	}
	f := &timedFrame{Packet: p, sequence: t.sequence, order: pic.order}
	t.slots = append(t.slots, t.slot(&f.Header, pic.reorder))
	if f.PTS == codec.NoTime {
		f.DTS = codec.NoTime // it serves as a slot, and may be later than the PTS
	}
	t.held = append(t.held, f)
	at, _ := slices.BinarySearchFunc(t.unshown, f, func(a, b *timedFrame) int {
		return cmp.Or(cmp.Compare(a.sequence, b.sequence), cmp.Compare(a.order, b.order), -1)
	})
	t.unshown = slices.Insert(t.unshown, at, f)
	f.pushes, f.early = t.unshown[0], time.Duration(max(pic.reorder+1-len(t.unshown), 0))*f.Duration
	for len(t.unshown) > pic.reorder || len(t.held) > maxUntimed && len(t.unshown) > 0 {
		t.show()
	}
	return t.release(dst)
}

// slot returns when the frame is decoded, on any origin, and gives it a duration.
func (t *timeline) slot(h *packet.Header, reorder int) time.Duration {
	given := h.DTS
	if given == codec.NoTime && (reorder == 0 || !t.started) {
		given = h.PTS
	}
	if h.Duration <= 0 {
		var step time.Duration
		if t.started && given != codec.NoTime && t.lastTime != codec.NoTime && given > t.lastTime && !h.Discont {
			step = given - t.lastTime
		}
		h.Duration = cmp.Or(t.period, step, t.lastDuration, defaultPeriod)
	}
	if t.lastSlot += t.lastDuration; given != codec.NoTime {
		t.lastSlot = given
	}
	t.started, t.lastTime, t.lastDuration = true, given, h.Duration
	return t.lastSlot
}

func (t *timeline) show() {
	if f := t.unshown[0]; f.PTS == codec.NoTime {
		f.PTS = t.slots[0] + t.lead
	} else {
		t.lead = f.PTS - t.slots[0]
	}
	t.unshown, t.slots = slices.Delete(t.unshown, 0, 1), slices.Delete(t.slots, 0, 1)
}

func (t *timeline) release(dst []packet.Frame) []packet.Frame {
	n := 0
	for _, f := range t.held {
		if f.PTS == codec.NoTime || f.DTS == codec.NoTime && f.pushes.PTS == codec.NoTime {
			break
		}
		if f.DTS == codec.NoTime {
			f.DTS = min(f.pushes.PTS-f.early, f.PTS)
		}
		dst = append(dst, packet.Frame{Number: f.Frame, Layers: []packet.Packet{f.Packet}})
		f.Payload, f.pushes = nil, nil
		n++
	}
	t.held = slices.Delete(t.held, 0, n)
	return dst
}

// drain appends every frame that is held to dst.
func (t *timeline) drain(dst []packet.Frame) []packet.Frame {
	for len(t.unshown) > 0 {
		t.show()
	}
	return t.release(dst)
}
