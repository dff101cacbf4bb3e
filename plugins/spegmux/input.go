package spegmux

import (
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/interleave"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

const (
	// maxSpan and maxQueued cap what one input holds while it waits for another.
	// They are ample, so that a demuxer can feed all inputs from one thread.
	maxSpan   = 10 * time.Second
	maxQueued = 64 << 20
	// patience is how long a full input waits for a silent one, which may have no
	// data for a long stretch or at all, before it goes on alone.
	patience = time.Second
)

// unnumbered is the stream number of an input that is not in the output yet.
const unnumbered = packet.MaxStreams

// input is a sink pad.
type input struct {
	mux  *mux
	pad  *gstutil.Pad
	name string

	// These belong to the pad's streaming thread. video is nil for audio.
	video   *packetio.Reader
	audio   audioFramer
	segment gstutil.Segment
	// upstream is known once data has come.
	upstream *gstutil.Latency

	// These are guarded by mux.mu.
	queue                 *interleave.Input
	stream                int
	started, segmentDone  bool
	flushing, awaitsFlush bool
}

func newInput(m *mux, template, name string) *input {
	in := &input{mux: m, name: name, queue: m.merger.NewInput(), stream: unnumbered}
	if template == videoTemplate {
		in.video = packetio.NewReader(m.Element, packetio.ReaderFuncs{Packet: in.add, Keep: true, Segment: in.setSegment})
	}
	in.pad = m.NewPad(template, name, gstutil.PadFuncs{Chain: in.chain, Event: in.event, Query: in.query, Activate: in.activate})
	return in
}

func (in *input) activate(active bool) {
	in.mux.mu.Lock()
	defer in.mux.mu.Unlock()
	if in.queue.Clear(); active {
		in.stream, in.started, in.segmentDone, in.awaitsFlush = unnumbered, false, false, false
		in.audio, in.segment, in.upstream = audioFramer{}, gstutil.Segment{}, nil
		if in.video != nil {
			in.video.Reset()
		}
	}
	in.flushing = !active
	in.mux.wake()
}

func (in *input) query(q *gstutil.Query) bool {
	// A serialized query would overtake the queue.
	return !q.Serialized() && in.pad.DefaultQuery(q)
}

func (in *input) chain(b *gstutil.Buffer) gstutil.Flow {
	defer b.Unref()
	if in.video != nil {
		return in.video.Read(b)
	}
	p, ok, err := in.audio.frame(b, in.segment.Start)
	if err != nil {
		return in.mux.PostError(err)
	}
	if !ok {
		return gstutil.FlowOK
	}
	return in.add(p)
}

func (in *input) setSegment(s gstutil.Segment) {
	m := in.mux
	m.mu.Lock()
	defer m.mu.Unlock()
	in.segment, in.started = s, true
	if !m.settled && s.Format == gstutil.FormatTime && s.Rate > 0 {
		m.timeline, m.settled = s, true
	}
	if in.segmentDone {
		in.segmentDone, in.queue.Ended, m.ended = false, false, false
	}
}

// place returns a time of this input on the output's timeline, by way of its
// running time. It is called with mu held.
func (in *input) place(t time.Duration) time.Duration {
	from, to := &in.segment, &in.mux.timeline
	elapsed := t - from.Start - from.Offset
	if from.Rate != to.Rate {
		elapsed = time.Duration(float64(elapsed) * to.Rate / from.Rate)
	}
	return to.Start + to.Offset + elapsed + time.Duration(float64(from.Base-to.Base)*to.Rate)
}

func (in *input) timed() bool {
	return in.segment.Format == gstutil.FormatTime && in.segment.Rate > 0
}

func (in *input) add(p packet.Packet) gstutil.Flow {
	m := in.mux
	if p.Stream != 0 {
		return m.Fail(gstutil.ErrMux, "pad %s got several streams: put spegdemux in front", in.name)
	}
	if in.upstream == nil {
		upstream, _ := m.upstreamLatency()
		in.upstream = &upstream
	}
	m.mu.Lock()
	if in.flushing {
		m.mu.Unlock()
		return gstutil.FlowFlushing
	}
	if !in.timed() {
		m.mu.Unlock()
		return m.Fail(gstutil.ErrMux, "pad %s needs timestamps that run forward: put a parser in front", in.name)
	}
	if p.Timed() {
		p.PTS, p.DTS = in.place(p.PTS), in.place(p.DTS)
	}
	in.queue.Add(p)
	m.wake()
	m.mu.Unlock()
	for {
		if flow := m.pump(); flow != gstutil.FlowOK {
			return flow
		}
		if full, flow := in.awaitRoom(); !full {
			return flow
		}
	}
}

// awaitRoom waits for a change if the queue is full, and reports whether it was.
func (in *input) awaitRoom() (full bool, flow gstutil.Flow) {
	m := in.mux
	m.mu.Lock()
	defer m.mu.Unlock()
	limit := maxSpan
	if in.upstream.Live {
		if limit = in.upstream.Min + latency.Get(m.Element); !m.begun {
			limit = max(limit, patience)
		}
	}
	switch {
	case in.flushing:
		return false, gstutil.FlowFlushing
	case m.ended:
		return false, gstutil.FlowEOS
	case in.queue.Span() <= limit && in.queue.Bytes() <= maxQueued:
		return false, gstutil.FlowOK
	case m.merger.Next() != nil && !m.flushing:
	case in.upstream.Live && !m.flushing || !m.awaitChange():
		m.Infof("%s goes on without the inputs that are silent", in.name)
		m.timeouts++
		m.merger.GiveUp()
	}
	return true, gstutil.FlowOK
}

// awaitChange lets go of mu until there is a change, or else patience runs out.
func (m *mux) awaitChange() bool {
	changed := m.changed
	m.mu.Unlock()
	defer m.mu.Lock()
	select {
	case <-changed:
		return true
	case <-time.After(patience):
		return false
	}
}

func (in *input) event(e *gstutil.Event) bool {
	m := in.mux
	defer e.Unref()
	switch e.Type() {
	case gstutil.EventStreamStart:
		m.mu.Lock()
		in.started, in.queue.Ended = true, false
		m.mu.Unlock()
	case gstutil.EventCaps:
		if in.video != nil {
			in.video.SetCaps(e.Caps())
		} else {
			in.audio.setCaps(e.Caps())
		}
	case gstutil.EventSegment:
		m.mu.Lock()
		m.seqnum = e.Seqnum()
		m.mu.Unlock()
		if in.video != nil {
			in.video.SetSegment(e.Segment())
		} else {
			in.setSegment(e.Segment())
		}
	case gstutil.EventGap:
		in.skip(e.Gap())
	case gstutil.EventFlushStart:
		in.startFlush(e)
	case gstutil.EventFlushStop:
		in.stopFlush()
	case gstutil.EventEOS, gstutil.EventSegmentDone:
		in.end(e.Type() == gstutil.EventSegmentDone)
	default:
		// What is sticky describes one stream, and the output has several.
		return e.Sticky() || m.out.Pad.PushEvent(e.Ref())
	}
	return true
}

func (in *input) skip(start, duration time.Duration) {
	in.mux.mu.Lock()
	if in.timed() {
		// Video that is still to come may be decoded before it is shown.
		if in.video == nil {
			start += max(duration, 0)
		}
		in.queue.Advance(in.place(start))
		in.mux.wake()
	}
	in.mux.mu.Unlock()
	in.mux.pump()
}

func (in *input) end(segmentDone bool) {
	m := in.mux
	if in.video != nil {
		in.video.End()
	} else if mark, ok := in.audio.mark(); ok && in.segment.Format == gstutil.FormatTime {
		in.add(mark)
	}
	m.mu.Lock()
	in.queue.Ended, in.segmentDone = true, segmentDone
	// An input whose stream has not even started may never send its EOS.
	unused := func(other *input) bool { return !other.started && !other.queue.Ended }
	busy := func(other *input) bool { return other.started && !other.queue.Ended }
	for !in.flushing && slices.ContainsFunc(m.inputs, unused) && !slices.ContainsFunc(m.inputs, busy) {
		if !m.awaitChange() {
			for _, other := range m.inputs {
				other.queue.Ended = other.queue.Ended || unused(other)
			}
		}
	}
	m.wake()
	m.mu.Unlock()
	if flow := m.pump(); flow.Fatal() && flow != gstutil.FlowError {
		m.FailFlow(flow)
	}
}
