// Package qosmap is the element that turns a policy into packet priorities. It
// drops nothing itself, and puts its packets out in decode order.
//
//	gst-launch-1.0 filesrc location=in.m2v ! spegenc ! qosmap policy=keep-motion ! ppdrop bitrate=800000 \
//	  ! spegdec ! avdec_mpeg2video ! videoconvert ! autovideosink
package qosmap

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/mapping"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

// maxHeldEvents caps the events that wait behind frames. Past it those frames
// are mapped before their window is full.
const maxHeldEvents = 4096

// Class is the qosmap element.
var Class = &gstutil.Class{
	Name: "qosmap", LongName: "SPEG QoS mapper", Classification: "Filter/Video",
	Description: "Gives every packet a priority, from what the viewer cares about",
	Pads:        []gstutil.PadTemplate{packetio.SinkTemplate, packetio.SrcTemplate},
	Properties:  mapping.Properties(),
	Stats: "frames (mapped), level-bytes (payload bytes at each of the 16 levels), busy (the scene, from 0 for still to 1), " +
		"mean-busy, latency (ns), unusable-packets (came twice, late or without the layer below), skipped-bytes (damaged)",
	New: newQosmap,
}

// qosmap's mutex guards stats alone, and is never held across a call out.
type qosmap struct {
	*gstutil.Element
	in  *packetio.Input
	out *packetio.Output

	reconfigure atomic.Bool
	latency     atomic.Int64

	mu    sync.Mutex
	stats stats

	state // belongs to the streaming thread
}

type stats struct {
	frames, unusable uint64
	levelBytes       [packet.LevelAlways + 1]uint64
	busy, busySum    float64
}

type state struct {
	assembler packet.Assembler
	mapper    mapper.Mapper
	// taken and given count the frames that went into the mapper and came out.
	taken, given uint64
	latest       time.Duration // PTS of the last frame taken
	events       []heldEvent
	// flow is a result from downstream that came while there was no buffer to return it for.
	flow gstutil.Flow

	assembled, mapped []packet.Frame
	packets           []packet.Packet
}

// heldEvent keeps a serialized event in its place: after so many frames.
type heldEvent struct {
	*gstutil.Event
	after uint64
}

func newQosmap(e *gstutil.Element) gstutil.Impl {
	q := &qosmap{Element: e}
	q.in = packetio.NewInput(e, packetio.InputFuncs{Packet: q.packet, Keep: true, Drain: q.drain, Reset: q.reset, Event: q.event})
	q.out = packetio.NewOutput(e, gstutil.PadFuncs{Event: q.in.SrcEvent, Query: q.srcQuery})
	return q
}

func (q *qosmap) PropertyChanged(string) { q.reconfigure.Store(true) }

func (q *qosmap) Start() error {
	q.latency.Store(int64((&mapper.Mapper{Config: mapping.Config(q.Element)}).Latency()))
	q.mu.Lock()
	defer q.mu.Unlock()
	q.stats = stats{}
	return nil
}

func (q *qosmap) Stop() { q.reset() }

func (q *qosmap) reset() {
	for _, e := range q.events {
		e.Unref()
	}
	q.state = state{}
	q.reconfigure.Store(true)
	q.out.Break()
}

func (q *qosmap) packet(p packet.Packet) gstutil.Flow {
	q.assembled = q.assembler.Push(q.assembled[:0], p)
	q.take()
	return q.give()
}

func (q *qosmap) drain() gstutil.Flow {
	q.assembled = q.assembler.Flush(q.assembled[:0])
	q.take()
	q.mapped = q.mapper.Drain(q.mapped)
	return q.give()
}

// take moves the assembled frames into the mapper.
func (q *qosmap) take() {
	if len(q.assembled) == 0 {
		return
	}
	if q.reconfigure.Swap(false) {
		q.mapper.Config = mapping.Config(q.Element)
	}
	for _, f := range q.assembled {
		if base := f.Base(); base != nil {
			q.latest = base.PTS
		}
		q.mapped = q.mapper.Push(q.mapped, f)
		q.taken++
	}
	if latency := q.mapper.Latency(); q.latency.Swap(int64(latency)) != int64(latency) {
		q.Infof("latency is now %v", latency)
		q.PostLatency()
	}
}

// give pushes the mapped frames, and the events between them.
func (q *qosmap) give() gstutil.Flow {
	flow := q.flow
	q.flow = gstutil.FlowOK
	for i := range q.mapped {
		q.packets = q.mapped[i].AppendPackets(q.packets[:0])
		q.count(&q.mapped[i])
		if flow == gstutil.FlowOK {
			flow = q.out.PushAll(q.packets)
		}
		for q.given++; len(q.events) > 0 && q.events[0].after <= q.given; q.events = q.events[1:] {
			q.in.Pad.DefaultEvent(q.events[0].Event)
		}
	}
	q.mapped = q.mapped[:0]
	return flow
}

func (q *qosmap) count(f *packet.Frame) {
	if q.Logging() {
		for _, p := range q.packets {
			q.Logf("stream %d frame %d layer %d: priority %#02x, %d bytes", p.Stream, p.Frame, p.Layer, p.Priority, len(p.Payload))
		}
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, p := range q.packets {
		q.stats.levelBytes[p.Priority.Level()] += uint64(len(p.Payload))
	}
	q.stats.unusable += uint64(q.assembler.Unusable)
	q.assembler.Unusable = 0
	if f.Base() != nil {
		q.stats.frames++
		q.stats.busy = q.mapper.Busy()
		q.stats.busySum += q.stats.busy
	}
}

func (q *qosmap) event(e *gstutil.Event) bool {
	if !e.Serialized() || q.given == q.taken {
		return q.in.Pad.DefaultEvent(e)
	}
	q.events = append(q.events, heldEvent{e, q.taken})
	if len(q.events) >= maxHeldEvents || q.outlastsWindow(e) {
		q.mapped = q.mapper.Drain(q.mapped)
		q.flow = q.give()
	}
	return true
}

// outlastsWindow reports whether an event is a gap by whose end the frames held are due.
func (q *qosmap) outlastsWindow(e *gstutil.Event) bool {
	if e.Type() != gstutil.EventGap {
		return false
	}
	start, duration := e.Gap()
	return start+max(duration, 0)-q.latest > q.mapper.Latency()
}

func (q *qosmap) srcQuery(query *gstutil.Query) bool {
	if !q.in.SrcQuery(query) {
		return false
	}
	if query.Type() == gstutil.QueryLatency {
		query.SetLatency(query.Latency().Add(time.Duration(q.latency.Load())))
	}
	return true
}

func (q *qosmap) Stats() gstutil.Fields {
	q.mu.Lock()
	s := q.stats
	q.mu.Unlock()
	levels := make([]any, len(s.levelBytes))
	for i, size := range s.levelBytes {
		levels[i] = size
	}
	return gstutil.Fields{
		"frames": s.frames, "level-bytes": levels, "busy": s.busy, "mean-busy": s.busySum / float64(max(s.frames, 1)),
		"latency": time.Duration(q.latency.Load()), "unusable-packets": s.unusable, "skipped-bytes": q.in.Skipped(),
	}
}
