// Package spegmux is the element that puts video streams and coded audio on one
// timeline, in one packet stream:
//
//	gst-launch-1.0 filesrc location=in.mpg ! parsebin name=in  spegmux name=mux ! filesink location=out.spg \
//	  in. ! queue ! spegenc ! mux.  in. ! queue ! mux.audio_0
//
// It has no thread of its own: whichever input makes a packet due pushes it.
package spegmux

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/interleave"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

const (
	videoTemplate = "video_%u"
	audioTemplate = "audio_%u"
)

var latency = gstutil.Duration("latency", "Latency",
	"How long live inputs wait for one that is late, beyond the latency that it reports (ns)",
	100*time.Millisecond, 0, maxSpan)

// Class describes the element.
var Class = &gstutil.Class{
	Name: "spegmux", LongName: "SPEG muxer", Classification: "Codec/Muxer",
	Description: "Carries several video streams and coded audio in one packet stream",
	Pads: []gstutil.PadTemplate{
		{Name: videoTemplate, Direction: gstutil.Sink, Presence: gstutil.Request, Caps: packetio.AnyCaps},
		{Name: audioTemplate, Direction: gstutil.Sink, Presence: gstutil.Request, Caps: packetio.AudioCaps},
		packetio.SrcTemplate,
	},
	Properties: []gstutil.Property{latency},
	Stats:      "streams (in the output), packets (passed on), queued (bytes), timeouts (times that the inputs went on without a silent one)",
	New: func(e *gstutil.Element) gstutil.Impl {
		m := &mux{Element: e, changed: make(chan struct{})}
		m.out = packetio.NewOutput(e, gstutil.PadFuncs{Event: m.srcEvent, Query: m.srcQuery})
		return m
	},
}

type mux struct {
	*gstutil.Element
	out *packetio.Output

	// pushing is held while serialized data goes downstream. It is taken before mu.
	pushing sync.Mutex

	mu     sync.Mutex
	inputs []*input // video first
	merger interleave.Merger
	// changed is closed, and replaced, when a waiting input should look again.
	changed chan struct{}
	state
}

// state is what streaming changes.
type state struct {
	// streams counts the stream numbers given out, announced those in the caps.
	streams, announced int
	// timeline is the output's segment before lift, which raises every time so
	// that no PTS is negative. It is settled by the first segment that comes.
	timeline           gstutil.Segment
	settled            bool
	lift               time.Duration
	seqnum, seekSeqnum uint32
	// begun says that the segment has gone out, ended that EOS or segment-done has.
	begun, ended bool
	flushing     bool
	flow         gstutil.Flow

	packets, timeouts uint64
}

func (m *mux) Start() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.state = state{timeline: gstutil.NewSegment(gstutil.FormatTime)}
	return nil
}

func (m *mux) Stats() gstutil.Fields {
	m.mu.Lock()
	defer m.mu.Unlock()
	var queued uint64
	for _, in := range m.inputs {
		queued += uint64(in.queue.Bytes())
	}
	return gstutil.Fields{"streams": uint(m.streams), "packets": m.packets, "queued": queued, "timeouts": m.timeouts}
}

func (m *mux) RequestPad(template, name string) *gstutil.Pad {
	m.mu.Lock()
	taken := func(name string) bool {
		return slices.ContainsFunc(m.inputs, func(in *input) bool { return in.name == name })
	}
	if len(m.inputs) == packet.MaxStreams || taken(name) {
		m.mu.Unlock()
		return nil
	}
	if name == "" || name == template {
		for n := 0; n == 0 || taken(name); n++ {
			name = strings.Replace(template, "%u", fmt.Sprint(n), 1)
		}
	}
	in := newInput(m, template, name)
	at := slices.IndexFunc(m.inputs, func(other *input) bool { return in.video != nil && other.video == nil })
	if at < 0 {
		at = len(m.inputs)
	}
	m.inputs = slices.Insert(m.inputs, at, in)
	m.mu.Unlock()
	m.AddPad(in.pad)
	return in.pad
}

func (m *mux) ReleasePad(pad *gstutil.Pad) {
	m.mu.Lock()
	m.inputs = slices.DeleteFunc(m.inputs, func(in *input) bool {
		if in.pad == pad {
			m.merger.Remove(in.queue)
		}
		return in.pad == pad
	})
	m.wake()
	m.mu.Unlock()
	m.RemovePad(pad)
	// The others may all have ended, and then no thread is left to push.
	if m.State() == gstutil.StatePlaying {
		m.pump()
	}
}

// wake is called with mu held.
func (m *mux) wake() {
	close(m.changed)
	m.changed = make(chan struct{})
}

// upstreamLatency combines the live inputs' latencies. It ignores an input that
// cannot answer, as one with no stream cannot.
func (m *mux) upstreamLatency() (all gstutil.Latency, ok bool) {
	m.mu.Lock()
	inputs := slices.Clone(m.inputs)
	m.mu.Unlock()
	// The queues here hold whatever an input cannot.
	all.Max = gstutil.None
	for _, in := range inputs {
		l, answered := in.pad.Peer().Latency()
		if ok = ok || answered; answered && l.Live {
			all.Live, all.Min = true, max(all.Min, l.Min)
		}
	}
	return all, ok
}

func (m *mux) srcQuery(q *gstutil.Query) bool {
	if q.Type() != gstutil.QueryLatency {
		return m.out.Pad.DefaultQuery(q)
	}
	l, ok := m.upstreamLatency()
	if l.Live {
		l = l.Add(latency.Get(m.Element))
	}
	q.SetLatency(l)
	return ok
}

func (m *mux) srcEvent(e *gstutil.Event) bool {
	if e.Type() != gstutil.EventSeek {
		return m.out.Pad.DefaultEvent(e)
	}
	defer e.Unref()
	seek := e.Seek()
	if seek.Format != gstutil.FormatTime || seek.Rate < 0 {
		return false
	}
	m.mu.Lock()
	inputs, repeated := slices.Clone(m.inputs), e.Seqnum() == m.seekSeqnum
	for _, in := range inputs {
		// Each source flushes in its own time; the output waits for the last.
		in.awaitsFlush = in.awaitsFlush || !repeated && in.started && seek.Flags&gstutil.SeekFlush != 0
	}
	m.seekSeqnum = e.Seqnum()
	m.mu.Unlock()
	if repeated {
		return true
	}
	done := false
	for _, in := range inputs {
		if in.pad.PushEvent(e.Ref()) {
			done = true
		} else {
			in.flushed()
		}
	}
	return done
}
