package spegmux

import (
	"slices"

	"github.com/gst-speg/gst-speg/gstutil"
)

// The output flushes once: from the first input's flush-start until the last
// flush-stop that is owed.

func (in *input) startFlush(e *gstutil.Event) {
	m := in.mux
	m.mu.Lock()
	first := !m.flushing
	if first {
		m.settled = false
	}
	in.flushing, in.awaitsFlush, m.flushing, m.seqnum = true, true, true, e.Seqnum()
	m.wake()
	m.mu.Unlock()
	if first {
		m.out.Pad.PushEvent(e.Ref())
	}
}

func (in *input) stopFlush() {
	if in.video != nil {
		in.video.Flush()
	}
	in.audio.flush()
	in.segment = gstutil.Segment{}
	in.mux.mu.Lock()
	in.queue.Clear()
	in.flushing, in.segmentDone = false, false
	in.mux.mu.Unlock()
	in.flushed()
}

// flushed notes that the input owes no flush-stop.
func (in *input) flushed() {
	m := in.mux
	m.mu.Lock()
	last := m.flushing && in.awaitsFlush && !in.flushing &&
		!slices.ContainsFunc(m.inputs, func(other *input) bool { return other != in && other.awaitsFlush })
	in.awaitsFlush = in.flushing
	seqnum := m.seqnum
	m.mu.Unlock()
	if !last {
		return
	}
	m.pushing.Lock()
	defer m.pushing.Unlock()
	m.out.Pad.PushEvent(gstutil.NewFlushStopEvent().WithSeqnum(seqnum))
	m.out.Break()
	m.mu.Lock()
	defer m.mu.Unlock()
	m.flushing, m.begun, m.ended, m.flow = false, false, false, gstutil.FlowOK
	m.wake()
}
