package codec

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// maxLeadIn caps the bytes that a LeadIn holds; past it, all frames go on.
const maxLeadIn = 64 << 20

// LeadIn drops the frames that a seek to Target has no use for: those before
// the last key frame that is shown at or before it.
type LeadIn struct {
	Target time.Duration

	held  []packet.Frame
	bytes int
	over  bool
}

// Filter returns the frames that go on. It may reuse the slice.
func (l *LeadIn) Filter(frames []packet.Frame) []packet.Frame {
	for i := 0; i < len(frames) && !l.over; i++ {
		base := frames[i].Base()
		if base.Key && base.PTS <= l.Target {
			l.held, l.bytes = nil, 0
		}
		if base.PTS+base.Duration > l.Target || l.bytes > maxLeadIn {
			frames, l.held, l.over = append(l.held, frames[i:]...), nil, true
			break
		}
		l.held = append(l.held, frames[i])
		for _, p := range frames[i].Layers {
			l.bytes += p.Size()
		}
	}
	if !l.over {
		return frames[:0]
	}
	return frames
}
