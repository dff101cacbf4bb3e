// Package loss tells the application and downstream of the packets that an
// element leaves out.
package loss

import (
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// layerInterval is the least stream time between two messages about refinements.
const layerInterval = time.Second

// Reporter posts a QoS message for each lost frame, and one a second while only
// refinements are lost. The zero value is ready for a new stream.
type Reporter struct {
	// Segment is the one in force, and Live says whether the source is live.
	Segment gstutil.Segment
	Live    bool

	passed, lost uint64
	several      bool          // there is more than one stream
	pts          time.Duration // of the latest frame
	duration     time.Duration
	reported     time.Duration
}

// Passed counts a packet that went on.
func (r *Reporter) Passed(h *packet.Header) {
	r.note(h)
	r.passed++
}

// Lost reports a packet that did not.
func (r *Reporter) Lost(e *gstutil.Element, h *packet.Header) {
	r.note(h)
	if r.lost++; h.Kind != packet.Base && r.lost > 1 && (r.pts-r.reported).Abs() < layerInterval {
		return
	}
	r.reported = r.pts
	pts := max(r.pts, 0)
	e.PostQoS(gstutil.QoSReport{
		Live: r.Live, RunningTime: r.Segment.RunningTime(pts), StreamTime: r.Segment.StreamTime(pts),
		Timestamp: pts, Duration: r.duration, Processed: r.passed, Dropped: r.lost,
	})
}

// LeavesGap reports whether a lost packet calls for a GAP event: it is a whole
// frame, and no other stream fills its time.
func (r *Reporter) LeavesGap(h *packet.Header) bool {
	return h.Kind == packet.Base && !r.several && r.Segment.RunningTime(max(h.PTS, 0)) != gstutil.None
}

func (r *Reporter) note(h *packet.Header) {
	if h.Kind == packet.Base {
		r.pts, r.duration = h.PTS, h.Duration
		r.several = r.several || h.Stream > 0 || h.Description != nil && h.Description.Streams > 1
	}
}
