// Package playout places a packet stream that arrives as bare bytes in time:
// where it starts, how it goes on when its timestamps jump, and at which byte
// of a saved stream a time is found.
package playout

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// A timestamp further than this from where its frame number puts it is a jump.
// Frames that are early come only from reordering; late ones also from pauses
// in a stream of variable frame rate.
const (
	maxEarly = 2 * time.Second
	maxLate  = 10 * time.Second
)

// Unknown stands for an arrival time that is not known.
const Unknown time.Duration = -1

// Earliest returns the earliest presentation time in a stream whose first base is h.
func Earliest(h *packet.Header) time.Duration {
	t := min(h.PTS, h.DTS+h.Duration) // pictures that are shown before h follow it
	if h.Description == nil || h.Description.Streams > 1 {
		t = min(t, h.DTS) // streams are interleaved by decoding time
	}
	return t - span(int64(h.Lag), h.Duration)
}

// span returns the length of some frames, kept far from overflow.
func span(frames int64, each time.Duration) time.Duration {
	const limit = float64(packet.MaxTime / 4)
	return time.Duration(min(max(float64(frames)*float64(each), -limit), limit))
}

// Bridge shifts header times so that they run on across jumps and restarts,
// with all streams kept in step. The zero value shifts nothing at first.
type Bridge struct {
	// Jumps counts the jumps that were bridged.
	Jumps int

	streams []track
	offset  time.Duration // the newest
	end     time.Duration // of the latest frame, shifted
}

// track is the newest frame of one stream.
type track struct {
	seen             bool
	frame, edge      uint64
	pts, duration    time.Duration // shifted
	offset, previous time.Duration
	jumps            int // the Bridge's, when offset was taken
}

// Shift moves all later times by d.
func (b *Bridge) Shift(d time.Duration) {
	b.offset, b.end = b.offset+d, b.end+d
	for i := range b.streams {
		t := &b.streams[i]
		t.pts, t.offset, t.previous = t.pts+d, t.offset+d, t.previous+d
	}
}

// Map shifts a header's times. In a live stream, now is the shifted time at
// which the packet came; otherwise it is Unknown.
func (b *Bridge) Map(h *packet.Header, now time.Duration) {
	if !h.Timed() {
		return
	}
	for int(h.Stream) >= len(b.streams) {
		b.streams = append(b.streams, track{})
	}
	t := &b.streams[h.Stream]
	if !t.seen {
		t.offset, t.previous, t.jumps = b.offset, b.offset, b.Jumps
	}
	restarts := t.seen && (h.Frame < t.edge || h.Kind == packet.Base && h.Discont && h.Lag == 0 && h.Frame <= t.frame)
	offset := t.offset
	switch {
	case restarts:
		b.jump(t, h, now)
		offset, t.seen, t.edge = t.offset, false, 0
	case !t.seen || t.expects(h, offset, now):
	case h.Frame <= t.frame:
		if t.expects(h, t.previous, now) { // from before a jump, and overtaken in a window
			offset = t.previous
		}
	default:
		b.jump(t, h, now)
		offset = t.offset
	}
	h.PTS = bounded(h.PTS + offset)
	t.edge = max(t.edge, h.Edge())
	if h.Kind != packet.Base {
		return
	}
	h.DTS = bounded(h.DTS + offset)
	b.end = max(b.end, bounded(h.PTS+h.Duration))
	if !t.seen || h.Frame > t.frame {
		t.seen, t.frame, t.pts, t.duration = true, h.Frame, h.PTS, h.Duration
	}
}

func bounded(t time.Duration) time.Duration { return min(max(t, -packet.MaxTime), packet.MaxTime) }

// expects reports whether h, shifted by offset, goes on from the track's newest frame.
func (t *track) expects(h *packet.Header, offset, now time.Duration) bool {
	distance := span(int64(h.Frame)-int64(t.frame), t.duration)
	pts := h.PTS + offset
	// A live sender that was silent for a while has not jumped.
	return pts >= t.pts+2*min(distance, 0)-maxEarly && pts <= max(t.pts+2*max(distance, 0), now)+maxLate
}

// jump gives the track the offset with which h follows all that came before.
// A stream takes over the offset of another that has jumped before it.
func (b *Bridge) jump(t *track, h *packet.Header, now time.Duration) {
	if t.jumps == b.Jumps || (h.PTS+b.offset-b.end).Abs() > maxLate {
		first := h.PTS
		if h.Kind == packet.Base {
			first = Earliest(h)
		}
		b.offset = bounded(max(b.end, now) - first)
		b.Jumps++
	}
	t.previous, t.offset, t.jumps = t.offset, b.offset, b.Jumps
}
