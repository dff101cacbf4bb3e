package packetio

import (
	"bytes"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/playout"
)

const (
	// arrivalMargin is how long after its arrival live input is due, to absorb jitter.
	arrivalMargin = 200 * time.Millisecond
	// interleave is how far apart the streams of one packet stream are taken to be at most.
	interleave = time.Second
	// maxHeld caps the side packets and marks that wait for the first base.
	maxHeld = 16
)

// placer puts packets in a TIME segment, which it makes if upstream has not.
type placer struct {
	element  *gstutil.Element
	funcs    ReaderFuncs
	upstream gstutil.Segment
	parsed   bool

	segment gstutil.Segment
	placed  bool
	held    []packet.Packet
	bridge  playout.Bridge
	streams int
	// start is the header time of stream time 0, once placed.
	start time.Duration
	// sought is the segment that a seek asked for, in stream time.
	sought *gstutil.Segment
	// saved says that the input is a file, whatever the clock says.
	saved bool
	// lateness is the least by which a base has missed its time since the last key frame.
	lateness time.Duration
}

func (p *placer) setUpstream(s gstutil.Segment, parsedCaps bool) {
	if s.Format == gstutil.FormatTime {
		p.placed, p.bridge = false, playout.Bridge{}
	}
	p.upstream, p.parsed = s, parsedCaps && s.Format == gstutil.FormatTime
	if p.parsed {
		p.announce(s)
	}
}

// seek makes the next packets those of a seek in a stream that starts at start.
func (p *placer) seek(s gstutil.Segment, start time.Duration) {
	p.placed, p.bridge, p.sought, p.start = false, playout.Bridge{}, &s, start
}

func (p *placer) announce(s gstutil.Segment) {
	p.segment, p.placed = s, true
	if p.funcs.Segment != nil {
		p.funcs.Segment(s)
	}
}

func (p *placer) place(pkt packet.Packet, arrival time.Duration) gstutil.Flow {
	if p.parsed {
		return p.funcs.Packet(pkt)
	}
	if pkt.Description != nil {
		p.streams = pkt.Description.Streams
	}
	if !p.placed {
		if pkt.Kind != packet.Base {
			if pkt.Timed() && len(p.held) < maxHeld {
				pkt.Payload = bytes.Clone(pkt.Payload)
				p.held = append(p.held, pkt)
			}
			return gstutil.FlowOK
		}
		if flow := p.begin(firstTime(&pkt.Header), arrival); flow != gstutil.FlowOK {
			return flow
		}
	}
	if pkt.Kind == packet.Base && p.pastStop(&pkt.Header) {
		return gstutil.FlowEOS
	}
	p.shift(&pkt.Header, arrival)
	return p.funcs.Packet(pkt)
}

// firstTime returns the header time at which a stream that starts with h is
// taken to start. It is negative only if h is.
func firstTime(h *packet.Header) time.Duration {
	if h.PTS < 0 {
		return playout.Earliest(h)
	}
	return max(playout.Earliest(h), 0)
}

// begin makes the segment for input whose earliest time is first.
func (p *placer) begin(first, arrival time.Duration) gstutil.Flow {
	s := p.upstream
	if s.Format == gstutil.FormatTime {
		due := s.Start
		if arrival != gstutil.None {
			due = arrival + arrivalMargin
		}
		p.bridge.Shift(due - first)
	} else {
		if s = gstutil.NewSegment(gstutil.FormatTime); p.sought != nil {
			s = *p.sought
		} else {
			p.start = first
		}
		zero := max(p.start, 0)
		p.bridge.Shift(zero - p.start)
		s.Start, s.Position, s.Duration = s.Start+zero, s.Start+zero, gstutil.None
		if s.Stop != gstutil.None {
			s.Stop += zero
		}
	}
	p.announce(s)
	held := p.held
	p.held = nil
	for _, pkt := range held {
		if flow := p.place(pkt, gstutil.None); flow != gstutil.FlowOK {
			return flow
		}
	}
	return gstutil.FlowOK
}

// end makes sure that there is a segment, even in a stream with no frame.
func (p *placer) end() gstutil.Flow {
	if p.placed {
		return gstutil.FlowOK
	}
	return p.begin(0, gstutil.None)
}

func (p *placer) pastStop(base *packet.Header) bool {
	if p.sought == nil || p.sought.Stop == gstutil.None {
		return false
	}
	stop := p.start + p.sought.Stop
	if p.streams > 1 {
		stop += interleave
	}
	return min(playout.Earliest(base), base.DTS) >= stop
}

func (p *placer) shift(h *packet.Header, arrival time.Duration) {
	if !h.Timed() {
		return
	}
	now, stamped := playout.Unknown, p.upstream.Format == gstutil.FormatTime && arrival != gstutil.None
	if stamped {
		now = arrival + arrivalMargin
	} else if !p.saved && p.element.State() == gstutil.StatePlaying {
		now = p.segment.Timestamp(p.element.RunningTime())
	}
	jumps := p.bridge.Jumps
	if p.bridge.Map(h, now); p.bridge.Jumps != jumps {
		p.element.Infof("bridged a jump in the timestamps at %v", h.PTS)
	}
	if stamped && h.Kind == packet.Base {
		p.followDrift(h, arrival)
	}
}

// followDrift delays the stream when a whole GOP has come too late, as it will
// once a slower sender's clock has used up the margin.
func (p *placer) followDrift(base *packet.Header, arrival time.Duration) {
	late := arrival - base.PTS
	if !playout.IsEntry(base) {
		p.lateness = min(p.lateness, late)
		return
	}
	if by := min(p.lateness, late); by > 0 {
		by += arrivalMargin
		p.bridge.Shift(by)
		base.PTS, base.DTS, late = base.PTS+by, base.DTS+by, late-by
		p.element.Infof("the input is late: delaying it by %v", by)
	}
	p.lateness = late
}
