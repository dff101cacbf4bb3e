package spegenc

import (
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/coded"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

func (e *encoder) sinkEvent(event *gstutil.Event) bool {
	switch event.Type() {
	case gstutil.EventCaps:
		defer event.Unref()
		return e.setCaps(event.Caps()) && e.announce()
	case gstutil.EventSegment:
		defer event.Unref()
		return e.setSegment(event.Segment(), event.Seqnum())
	case gstutil.EventFlushStop:
		e.splitter().Reset()
		e.segment, e.leadIn = gstutil.Segment{}, nil
		e.out.Break()
	case gstutil.EventGap:
		// A demuxer can report a gap in the middle of a frame; a parser cannot.
		if e.source.framed {
			e.check(e.drain())
		}
	case gstutil.EventStreamStart:
		e.check(e.drain())
		e.orient("")
	case gstutil.EventTag:
		if orientation := event.Tag(coded.Orientation); orientation != "" {
			e.orient(orientation)
		}
	case gstutil.EventEOS, gstutil.EventSegmentDone:
		e.finish()
		if event.Type() == gstutil.EventSegmentDone && e.inBytes.Load() {
			done := gstutil.NewSegmentDoneEvent(e.segment.Stop).WithSeqnum(event.Seqnum())
			event.Unref()
			event = done
		}
	default:
	}
	return e.sink.DefaultEvent(event)
}

func (e *encoder) check(flow gstutil.Flow) {
	if flow.Fatal() && flow != gstutil.FlowError {
		e.FailFlow(flow)
	}
}

// finish sends what is held, and a mark that tells receivers where the stream ends.
func (e *encoder) finish() {
	flow := e.drain()
	if flow == gstutil.FlowOK && e.end.Frame > 0 && e.segment.Format == gstutil.FormatTime { // a seek past the end brings no segment
		mark := packet.NewMark(e.end)
		e.mu.Lock()
		e.stats.packets++
		e.stats.bytesOut += uint64(mark.Size())
		e.mu.Unlock()
		flow = e.out.Push(mark)
	}
	e.check(flow)
}

func (e *encoder) announce() bool {
	return e.out.Pad.Caps() != "" || e.out.Pad.PushEvent(gstutil.NewCapsEvent(packetio.ParsedCaps.With(gstutil.Fields{"streams": 1})))
}

func (e *encoder) setSegment(s gstutil.Segment, seqnum uint32) bool {
	if s.Format == gstutil.FormatTime && s == e.segment {
		return true
	}
	e.check(e.drain())
	e.inBytes.Store(s.Format != gstutil.FormatTime)
	e.saved = e.sink.Peer().Seekable(s.Format)
	if s.Format != gstutil.FormatTime {
		s = e.timeSegmentFor(s)
	} else if e.segment.Format != gstutil.FormatTime {
		e.origin.DTS = s.Start
	}
	e.segment = s
	return e.announce() && e.out.Pad.PushEvent(gstutil.NewSegmentEvent(s).WithSeqnum(seqnum))
}

// timeSegmentFor starts on bytes that have no times: from 0, or where a seek has led.
func (e *encoder) timeSegmentFor(bytes gstutil.Segment) gstutil.Segment {
	landing, landed := e.seeker.Landed(bytes)
	if !landed && e.segment.Format == gstutil.FormatTime {
		return e.segment // the next file of several: time goes on
	}
	if e.offset = int64(bytes.Start); !landed {
		return gstutil.NewSegment(gstutil.FormatTime)
	}
	e.splitter().Reset()
	e.locator.landed(e.offset, landing.At)
	if e.offset > 0 {
		e.origin.PTS = landing.At
	}
	e.leadIn = &codec.LeadIn{Target: landing.Segment.Start}
	return landing.Segment
}

func (e *encoder) srcEvent(event *gstutil.Event) bool {
	if event.Type() == gstutil.EventSeek && e.inBytes.Load() {
		return e.seeker.Seek(event)
	}
	return e.sink.PushEvent(event)
}

func (e *encoder) srcQuery(q *gstutil.Query) bool {
	if q.Type() == gstutil.QueryLatency {
		latency, ok := e.sink.Peer().Latency()
		if ok {
			q.SetLatency(latency.Add(time.Duration(e.delay.Load())))
		}
		return ok
	}
	return e.inBytes.Load() && e.seeker.Query(q) || e.out.Pad.DefaultQuery(q)
}
