package rtppayload

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// minStep is the least by which the schedule moves. GStreamer's receivers
	// size their window of sequence numbers by the steps of the timestamps, and
	// frames of two streams can be microseconds apart.
	minStep = 15 * time.Millisecond
	// maxSlip is how far two clocks that should agree may differ before that
	// counts as a jump. It is above any delay that a sender's queue adds.
	maxSlip = 3 * time.Second
	// driftTolerance is the difference that is left alone, so that changes in
	// the network's delay do not reach the timestamps.
	driftTolerance = 250 * time.Millisecond
	// slewRatio limits drift correction to one part in this many.
	slewRatio = 1000
)

// schedule is the time that RTP timestamps tell: the latest DTS of any stream.
// Unlike a PTS it does not go back, which jitter buffers and pacers rely on.
type schedule struct {
	now     time.Duration
	started bool
}

// advance takes a base, and reports whether the schedule is now at its DTS.
func (s *schedule) advance(base *packet.Header) bool {
	dts := max(base.DTS, 0)
	if s.started && dts < s.now+minStep && (base.Lag > 0 || dts > s.now-maxSlip) {
		return false
	}
	s.now, s.started = dts, true
	return true
}

// timeline moves the sender's times to the receiver's clock. One offset serves
// all streams, so that they keep their spacing and stay in sync.
type timeline struct {
	schedule schedule
	offset   time.Duration
	anchored bool
}

// observe takes a base and the receiver's time for its RTP timestamp, and
// reports whether the sender's times have jumped.
func (t *timeline) observe(base *packet.Header, local time.Duration) (jumped bool) {
	before := t.schedule.now
	if !t.schedule.advance(base) || local < 0 {
		return false
	}
	slip := local - t.schedule.now - t.offset
	switch step := max(t.schedule.now-before, 0) / slewRatio; {
	case !t.anchored || slip.Abs() > maxSlip:
		jumped = t.anchored
		t.offset, t.anchored = t.offset+slip, true
	case slip > driftTolerance:
		t.offset += step
	case slip < -driftTolerance:
		t.offset -= step
	}
	return jumped
}

func (t *timeline) shift(h *packet.Header) {
	if h.Timed() {
		h.PTS = min(max(h.PTS+t.offset, -packet.MaxTime), packet.MaxTime)
	}
	if h.Kind == packet.Base {
		h.DTS = min(max(h.DTS+t.offset, -packet.MaxTime), packet.MaxTime)
	}
}
