package spegmux

import (
	"slices"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

// pump pushes all that is due, and returns downstream's latest result.
func (m *mux) pump() gstutil.Flow {
	m.pushing.Lock()
	defer m.pushing.Unlock()
	for {
		m.mu.Lock()
		events, packets := m.due()
		flow := m.flow
		if m.flushing { // an input that has done its own flush must not stop
			flow = gstutil.FlowOK
		}
		m.mu.Unlock()
		if len(events)+len(packets) == 0 {
			return flow
		}
		for _, e := range events {
			m.out.Pad.PushEvent(e)
		}
		for i := 0; i < len(packets) && flow == gstutil.FlowOK; i++ {
			flow = m.out.Push(packets[i])
		}
		m.mu.Lock()
		m.flow = flow
		m.wake()
		m.mu.Unlock()
	}
}

// due returns events to push, and the packets to push after them.
func (m *mux) due() (events []*gstutil.Event, packets []packet.Packet) {
	if m.flushing || m.ended || m.flow == gstutil.FlowFlushing {
		return nil, nil
	}
	if m.flow != gstutil.FlowOK || m.merger.Next() == nil {
		return m.closing(), nil
	}
	events = m.opening()
	for queue := m.merger.Next(); queue != nil; queue = m.merger.Next() {
		in := m.inputs[slices.IndexFunc(m.inputs, func(in *input) bool { return in.queue == queue })]
		p := m.merger.Take(queue)
		if p.Stream = uint8(in.stream); p.Timed() {
			p.PTS, p.DTS = p.PTS+m.lift, p.DTS+m.lift
		}
		if p.Description != nil {
			described := *p.Description
			described.Streams, p.Description = m.streams, &described
		}
		if in.stream < packet.MaxStreams {
			packets = append(packets, p)
		}
	}
	m.packets += uint64(len(packets))
	return events, packets
}

// opening numbers the streams that have started, and returns the events that
// must precede the next packet.
func (m *mux) opening() (events []*gstutil.Event) {
	for _, in := range m.inputs {
		if in.started && in.stream == unnumbered && m.streams < packet.MaxStreams {
			in.stream = m.streams
			m.streams++
		}
	}
	if m.announced == 0 {
		events = append(events, gstutil.NewStreamStartEvent(m.Name(), gstutil.NewGroupID()))
	}
	if streams := max(m.streams, 1); m.announced != streams {
		m.announced = streams
		events = append(events, gstutil.NewCapsEvent(packetio.ParsedCaps.With(gstutil.Fields{"streams": streams})))
	}
	if !m.begun {
		s := m.timeline
		m.begun, m.lift = true, -m.merger.Earliest()
		s.Start, s.Position, s.Stop = s.Start+m.lift, s.Start+m.lift, gstutil.None
		events = append(events, gstutil.NewSegmentEvent(s).WithSeqnum(m.seqnum))
	}
	return events
}

// closing returns the events that end the output, once every input has ended.
func (m *mux) closing() []*gstutil.Event {
	looping := false
	for _, in := range m.inputs {
		if !in.queue.Ended {
			return nil
		}
		looping = looping || in.segmentDone
	}
	end := gstutil.NewEOSEvent()
	if m.ended = true; looping {
		end.Unref()
		end = gstutil.NewSegmentDoneEvent(gstutil.None)
	}
	return append(m.opening(), end.WithSeqnum(m.seqnum))
}
