// Package timeline places the frames of a packet stream on one time axis that
// never runs backward, whatever their timestamps do.
package timeline

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// maxStep is the largest gap between the frames of a stream that counts as
// time passing. A larger one, in either direction, is a jump in the timestamps.
const maxStep = 10 * time.Second

// Timeline follows the decode times of all streams. It starts at 0 with the
// first frame and closes up jumps. The zero value is ready to use.
type Timeline struct {
	now, end time.Duration
	streams  []stream
}

type stream struct {
	started       bool
	frame, edge   uint64
	dts, duration time.Duration
	offset        time.Duration // from the stream's DTS to the timeline
}

// Place returns the time of a packet: that of the newest frame so far, so that
// a packet that comes out of decode order counts where it arrives.
func (t *Timeline) Place(h *packet.Header) time.Duration {
	if h.Kind != packet.Base {
		return t.now
	}
	for int(h.Stream) >= len(t.streams) {
		t.streams = append(t.streams, stream{})
	}
	s := &t.streams[h.Stream]
	if s.started && h.Frame < s.frame && h.Frame >= s.edge && s.edge < s.frame {
		return t.now
	}
	step := h.DTS - s.dts
	switch {
	case !s.started:
		s.offset = t.offsetFor(h.DTS)
	case step < -min(s.duration, maxStep) || step > maxStep+min(s.duration, time.Hour):
		s.offset = t.end - h.DTS
	}
	*s = stream{started: true, frame: h.Frame, edge: h.Edge(), dts: h.DTS, duration: h.Duration, offset: s.offset}
	t.now = max(t.now, h.DTS+s.offset)
	t.end = t.now + min(h.Duration, maxStep)
	return t.now
}

// offsetFor keeps a new stream in step with the others if it is near them.
func (t *Timeline) offsetFor(dts time.Duration) time.Duration {
	for _, s := range t.streams {
		if s.started && (dts-s.dts).Abs() <= maxStep {
			return s.offset
		}
	}
	return t.now - dts
}

// End returns the time at which the newest frame ends.
func (t *Timeline) End() time.Duration { return t.end }
