package spegdec

import (
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/coded"
)

const (
	// maxEarlyEvents caps the events that wait for the caps.
	maxEarlyEvents = 64
	// longGap is how far past the last picture a gap from upstream must reach to
	// be passed on, so that a muxer goes on without video.
	longGap = time.Second
	// freeze takes its place before a decoder. A gap overtakes the pictures that
	// a decoder holds, and a sink that waits it out then finds them late.
	freeze = 15 * time.Second
)

func (d *decoder) negotiated() bool { return d.description != packet.Description{} }

func (d *decoder) setCaps(description *packet.Description) gstutil.Flow {
	caps := coded.Caps(description)
	if caps == "" {
		return d.Fail(gstutil.ErrFormat, "the stream describes its %v video with caps that are not valid: make it again with spegenc", description.Codec)
	}
	orientation := orientationIn(caps)
	turned := orientation != orientationIn(gstutil.Caps(d.description.Caps))
	if d.description = *description; d.mixed {
		caps = coded.Wrap(coded.MixedVideo, caps)
	}
	d.src.PushEvent(gstutil.NewCapsEvent(caps)) // a refusal comes back with the next buffer
	d.releaseEarly()
	if turned {
		d.src.PushEvent(gstutil.NewTagEvent(coded.Orientation, orientation))
	}
	return gstutil.FlowOK
}

func orientationIn(caps gstutil.Caps) string {
	if orientation, _ := caps.Structure().Fields[coded.Orientation].(string); orientation != "" {
		return orientation
	}
	return coded.Upright
}

func (d *decoder) releaseEarly() {
	for _, event := range d.early {
		d.src.PushEvent(event)
	}
	d.early = nil
}

func (d *decoder) sinkEvent(event *gstutil.Event) bool {
	switch event.Type() {
	case gstutil.EventCaps:
		d.mixed = event.Caps().Structure().Fields[coded.MixedVideoField] == true
		event.Unref()
		d.steer(0) // before ppdrop has passed anything
		return true
	case gstutil.EventGap:
		if start, duration := event.Gap(); !d.negotiated() || d.flowing && !d.worthTelling(start+max(duration, 0)-d.position) {
			event.Unref()
			return true
		}
	case gstutil.EventEOS, gstutil.EventSegmentDone:
		if !d.negotiated() && d.restorer.Stats.BytesIn > 0 {
			d.Warn(gstutil.ErrDecode, "the stream ended before its first video key frame: give spegdec a longer stretch of it")
		}
		d.releaseEarly()
	case gstutil.EventStreamStart, gstutil.EventFlushStart, gstutil.EventFlushStop:
	default:
		if event.Serialized() && !d.negotiated() && len(d.early) < maxEarlyEvents {
			d.postpone(event)
			return true
		}
	}
	return d.src.PushEvent(event)
}

func (d *decoder) worthTelling(gap time.Duration) bool {
	return gap >= freeze || gap >= longGap && !d.src.FeedsVideoDecoder()
}

func (d *decoder) postpone(event *gstutil.Event) {
	at := slices.IndexFunc(d.early, func(e *gstutil.Event) bool { return e.Type() == gstutil.EventSegment })
	if at < 0 || event.Type() != gstutil.EventSegment {
		d.early = append(d.early, event)
		return
	}
	d.early[at].Unref()
	d.early[at] = event
}

func (d *decoder) srcEvent(event *gstutil.Event) bool {
	if event.Type() == gstutil.EventQoS {
		if report := event.QoS(); !report.Throttle && report.RunningTime >= 0 {
			d.mu.Lock()
			d.shedder.Report(report.RunningTime, report.Jitter)
			cutoff := d.shedder.Cutoff()
			d.mu.Unlock()
			d.Logf("the picture due at %v was %v late: the cut-off is %d", report.RunningTime, report.Jitter, cutoff)
		}
	}
	return d.in.SrcEvent(event)
}
