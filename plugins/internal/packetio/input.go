package packetio

import (
	"sync/atomic"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// maxEarlyEvents caps the sticky events that wait for the segment.
const maxEarlyEvents = 64

// InputFuncs are what an Input calls. Only Packet is needed.
type InputFuncs struct {
	// Packet takes each packet. Unless Keep is set, the payload is valid only during the call.
	Packet func(packet.Packet) gstutil.Flow
	// Keep gives every packet a payload of its own.
	Keep bool
	// Drain passes on what the element holds back. It is called after packets
	// have come, before EOS, segment-done, a new stream or a new segment.
	Drain func() gstutil.Flow
	// Reset discards what the element holds. It is called on flush-stop, before
	// that is given to Event, and when the element starts.
	Reset func()
	// Event takes over each event for downstream, the caps and TIME segments
	// that the Input made among them. The default is Input.Pad.DefaultEvent,
	// so an element that puts out anything but packets must take the caps itself.
	Event func(*gstutil.Event) bool
	// Query and Activate are as in gstutil.PadFuncs.
	Query    func(*gstutil.Query) bool
	Activate func(active bool)
}

// Input is an element's pad "sink" for video/x-speg.
type Input struct {
	Pad *gstutil.Pad

	element *gstutil.Element
	funcs   InputFuncs
	locator packetLocator
	seeker  *Seeker
	inBytes atomic.Bool // upstream's segment is in BYTES, so that seeks are ours

	// The rest belongs to the streaming thread.
	reader      *Reader
	caps, sent  gstutil.Caps
	seqnum      uint32 // of upstream's segment
	hasSegment  bool
	undrained   bool
	earlyEvents []*gstutil.Event
}

// NewInput adds the pad, whose template is usually SinkTemplate.
func NewInput(e *gstutil.Element, funcs InputFuncs) *Input {
	in := &Input{element: e, funcs: funcs}
	in.reader = NewReader(e, ReaderFuncs{Packet: in.packet, Keep: funcs.Keep, Segment: in.announce})
	in.reader.noted = in.note
	in.Pad = e.StaticPad("sink", gstutil.PadFuncs{
		Chain: in.chain, Event: in.event, Query: funcs.Query, Activate: in.activate, ForwardCaps: true,
	})
	in.locator.sink = in.Pad
	in.seeker = NewSeeker(in.Pad, &in.locator)
	if funcs.Event == nil {
		in.funcs.Event = in.Pad.DefaultEvent
	}
	return in
}

// Segment returns the TIME segment in force. It is for the streaming thread.
func (in *Input) Segment() gstutil.Segment { return in.reader.Segment() }

// Saved reports whether the input is a file of packets. It is for the streaming thread.
func (in *Input) Saved() bool { return in.reader.placer.saved }

// Skipped returns the number of bytes that belonged to no intact packet. Any thread may call it.
func (in *Input) Skipped() uint64 { return in.reader.Skipped() }

// SrcEvent takes over an event that came to a source pad: it carries out seeks
// in a saved stream, and sends all else upstream.
func (in *Input) SrcEvent(e *gstutil.Event) bool {
	if e.Type() != gstutil.EventSeek || !in.inBytes.Load() {
		return in.Pad.PushEvent(e)
	}
	if _, started := in.locator.start(); !started {
		e.Unref()
		return false
	}
	return in.seeker.Seek(e)
}

// SrcQuery answers a query that came to the pad "src": duration and seeking in
// a saved stream, and all else in the default way.
func (in *Input) SrcQuery(q *gstutil.Query) bool {
	return in.Answer(q) || in.element.BasePad("src").DefaultQuery(q)
}

// Answer is SrcQuery without the default, for elements with other source pads.
func (in *Input) Answer(q *gstutil.Query) bool { return in.inBytes.Load() && in.seeker.Query(q) }

func (in *Input) activate(active bool) {
	if active {
		in.reader.Reset()
		in.locator.reset()
		in.seeker.Reset()
		in.inBytes.Store(false)
		in.caps, in.sent = "", ""
		in.reset()
	}
	if in.funcs.Activate != nil {
		in.funcs.Activate(active)
	}
	if !active {
		in.Pad.WithStreamLock(func() {
			in.reader.Flush()
			in.releaseEarlyEvents(func(e *gstutil.Event) bool { e.Unref(); return true })
		})
	}
}

func (in *Input) reset() {
	in.hasSegment, in.undrained = false, false
	if in.funcs.Reset != nil {
		in.funcs.Reset()
	}
}

func (in *Input) chain(b *gstutil.Buffer) gstutil.Flow {
	defer b.Unref()
	return in.reader.Read(b)
}

func (in *Input) packet(p packet.Packet) gstutil.Flow {
	in.undrained = true
	return in.funcs.Packet(p)
}

func (in *Input) note(base *packet.Header, offset int64) {
	if in.reader.placer.saved {
		in.locator.note(base, offset)
		start, _ := in.locator.start()
		in.seeker.Advance(base.PTS + base.Duration - start)
	}
}

func (in *Input) drain() {
	if in.undrained && in.funcs.Drain != nil {
		in.check(in.funcs.Drain())
	}
	in.undrained = false
}

// check posts the error for a result that has no chain function to return it.
func (in *Input) check(flow gstutil.Flow) {
	if flow.Fatal() && flow != gstutil.FlowError {
		in.element.FailFlow(flow)
	}
}

// announce sends a TIME segment on, after the caps and before the events that had to wait for it.
func (in *Input) announce(s gstutil.Segment) {
	in.drain()
	in.sendCaps()
	in.hasSegment = true
	in.funcs.Event(gstutil.NewSegmentEvent(s).WithSeqnum(in.seqnum))
	in.releaseEarlyEvents(in.funcs.Event)
}

func (in *Input) sendCaps() {
	caps := ParsedCaps
	if in.caps != "" {
		caps = in.caps.With(gstutil.Fields{"parsed": true})
	}
	if caps != in.sent {
		in.sent = caps
		in.funcs.Event(gstutil.NewCapsEvent(caps))
	}
}

func (in *Input) releaseEarlyEvents(to func(*gstutil.Event) bool) {
	for _, e := range in.earlyEvents {
		to(e)
	}
	in.earlyEvents = nil
}

func (in *Input) event(e *gstutil.Event) bool {
	switch e.Type() {
	case gstutil.EventCaps:
		in.caps = e.Caps()
		e.Unref()
		in.reader.SetCaps(in.caps)
		in.sendCaps()
		return true
	case gstutil.EventSegment:
		in.setSegment(e)
		return true
	case gstutil.EventStreamStart:
		in.drain()
	case gstutil.EventFlushStop:
		in.reader.Flush()
		in.reset()
	case gstutil.EventEOS, gstutil.EventSegmentDone:
		in.check(in.reader.End())
		in.drain()
		if e.Type() == gstutil.EventSegmentDone && in.inBytes.Load() {
			done := gstutil.NewSegmentDoneEvent(in.Segment().Stop).WithSeqnum(e.Seqnum())
			e.Unref()
			e = done
		}
	default:
		if e.Serialized() && !in.hasSegment && (e.Sticky() || e.Type() == gstutil.EventGap) {
			in.postpone(e)
			return true
		}
	}
	return in.funcs.Event(e)
}

func (in *Input) postpone(e *gstutil.Event) {
	if e.Sticky() && len(in.earlyEvents) < maxEarlyEvents {
		in.earlyEvents = append(in.earlyEvents, e)
	} else {
		e.Unref()
	}
}

func (in *Input) setSegment(e *gstutil.Event) {
	s := e.Segment()
	in.seqnum = e.Seqnum()
	e.Unref()
	if in.hasSegment && in.reader.Parsed() && s == in.Segment() {
		return
	}
	in.inBytes.Store(s.Format == gstutil.FormatBytes)
	landing, landed := in.seeker.Landed(s)
	if landed {
		in.drain()
		in.reader.Flush()
		start, _ := in.locator.start()
		in.reader.placer.seek(landing.Segment, start)
	}
	in.reader.placer.saved = s.Format == gstutil.FormatBytes && in.Pad.Peer().Seekable(gstutil.FormatBytes)
	in.reader.SetSegment(s)
}
