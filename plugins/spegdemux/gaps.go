package spegdemux

import (
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// A sink that gets nothing keeps a pipeline from prerolling, so a stream that is
// silent while another advances gets gaps. These times are running times.
const (
	// audioSilence is below what a default queue holds of the other streams.
	audioSilence = 500 * time.Millisecond
	// videoSilence is longer, since a window sends a stretch's audio first.
	videoSilence = 3 * time.Second
	// gapStep is the length of a gap, and how far gaps stay behind the others.
	gapStep = 200 * time.Millisecond
)

// progress is how far a stream has come.
type progress struct {
	// position is the end of what the pad has carried.
	position time.Duration
	// reached is the furthest start of a frame, in decode order.
	reached time.Duration
	// silence is how far any other stream has advanced since this one's last packet.
	silence [packet.MaxStreams]time.Duration
}

func (d *demux) startSegment(out *output) {
	s := d.segment
	out.pad.PushEvent(gstutil.NewSegmentEvent(s).WithSeqnum(d.seqnum))
	out.progress, out.flow = progress{position: s.Base, reached: s.Base}, gstutil.FlowOK
}

// follow notes a packet that went out, and sends the gaps that it makes due.
func (d *demux) follow(from *output, h *packet.Header) {
	clear(from.silence[:len(d.outputs)])
	if h.Kind == packet.Mark && from.audio {
		if until, ok := d.segment.SignedRunningTime(h.PTS); ok && until-from.position > time.Millisecond {
			d.sendGap(from, until)
		}
	}
	if h.Kind != packet.Base {
		return
	}
	at, ok := d.segment.SignedRunningTime(min(h.DTS, h.PTS))
	end, _ := d.segment.SignedRunningTime(h.PTS + h.Duration)
	from.position = max(from.position, at, end)
	if !ok || at <= from.reached {
		return
	}
	step := at - from.reached
	if from.reached == d.segment.Base { // a live stream starts at any time
		step = min(step, h.Duration)
	}
	from.reached = at
	for _, out := range d.outputs {
		if out == from {
			continue
		}
		limit := audioSilence
		if !out.audio {
			limit = videoSilence
		}
		silence := &out.silence[from.index]
		if *silence += step; *silence > limit && at-out.position > 2*gapStep {
			d.sendGap(out, at-gapStep)
		}
	}
}

func (d *demux) sendGap(out *output, until time.Duration) {
	start, end := d.segment.Timestamp(out.position), d.segment.Timestamp(until)
	if end == gstutil.None { // past the segment's end
		if end = d.segment.Stop; d.segment.Rate < 0 {
			end = d.segment.Start
		}
	}
	if out.position = until; start != gstutil.None && end != gstutil.None {
		start, end = min(start, end), max(start, end)
		start = min(start+out.prime(start), end)
		out.pad.PushEvent(gstutil.NewGapEvent(start, end-start))
		d.gaps.Add(1)
	}
}

// forwardGap passes on a gap from upstream, which stands for a dropped picture,
// if it is clear whose picture that was.
func (d *demux) forwardGap(e *gstutil.Event) {
	var video []*output
	for _, out := range d.outputs {
		if !out.audio {
			video = append(video, out)
		}
	}
	if len(video) == 1 {
		clear(video[0].silence[:])
		video[0].pad.PushEvent(e.Ref())
	}
}
