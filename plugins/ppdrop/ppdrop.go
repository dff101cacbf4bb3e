// Package ppdrop is the element that drops packets by priority: below a
// threshold, to hold a bitrate, or as downstream asks. It keeps their order.
//
//	gst-launch-1.0 filesrc location=in.m2v ! spegenc ! qosmap ! ppdrop bitrate=800000 \
//	  ! spegdec ! avdec_mpeg2video ! videoconvert ! autovideosink
package ppdrop

import (
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/drop"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/loss"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

// maxHeldEvents caps the events that wait behind held packets.
const maxHeldEvents = 256

var (
	threshold = gstutil.Int("threshold", "Threshold", "Drop the priority levels below this one",
		1, packet.LevelNever, packet.LevelAlways)
	bitrate = gstutil.Uint64("bitrate", "Bitrate", "Rate to hold the output to, in bits per second (0 = no limit)",
		0, 0, math.MaxUint64)
	lookahead = gstutil.Duration("lookahead", "Look-ahead",
		"Stream time held back to plan for a bitrate, in nanoseconds; with a live source, only if it is set",
		time.Second, 0, drop.MaxLookahead)
)

// Class describes the element.
var Class = &gstutil.Class{
	Name: "ppdrop", LongName: "SPEG priority dropper", Classification: "Filter/Video",
	Description: "Drops the least important packets, below a threshold or to hold a bitrate",
	Pads:        []gstutil.PadTemplate{packetio.SinkTemplate, packetio.SrcTemplate},
	Properties:  []gstutil.Property{threshold, bitrate, lookahead},
	Stats: "passed-packets, passed-bytes, passed-frames, dropped-packets, dropped-bytes, dropped-frames, " +
		"cut-packets (passed in part), cutoff (lowest priority passed of late, 0 to 255), " +
		"bitrate (limit in force, bits per second), skipped-bytes (damaged input)",
	New: func(e *gstutil.Element) gstutil.Impl {
		d := &dropper{Element: e}
		d.in = packetio.NewInput(e, packetio.InputFuncs{
			Packet: d.packet, Keep: true, Drain: d.drain, Reset: d.reset, Event: d.sinkEvent,
		})
		d.out = packetio.NewOutput(e, gstutil.PadFuncs{Event: d.srcEvent, Query: d.srcQuery})
		return d
	},
}

type dropper struct {
	*gstutil.Element
	in      *packetio.Input
	out     *packetio.Output
	steered atomic.Uint64 // the bitrate that downstream asked for

	state // belongs to the streaming thread

	mu     sync.Mutex
	counts counts
}

type state struct {
	drop            drop.Dropper
	report          loss.Reporter
	decisions       []drop.Decision
	events          []heldEvent
	pushed, decided uint64
}

// heldEvent is an event that came after so many packets.
type heldEvent struct {
	*gstutil.Event
	after uint64
}

type counts struct {
	passed, dropped tally
	cut             uint64
	cutoff          packet.Priority
}

type tally struct{ packets, bytes, frames uint64 }

func (t *tally) add(p *packet.Packet) {
	t.packets++
	t.bytes += uint64(p.Size())
	if p.Kind == packet.Base {
		t.frames++
	}
}

func (d *dropper) Stats() gstutil.Fields {
	d.mu.Lock()
	defer d.mu.Unlock()
	c := &d.counts
	return gstutil.Fields{
		"passed-packets": c.passed.packets, "passed-bytes": c.passed.bytes, "passed-frames": c.passed.frames,
		"dropped-packets": c.dropped.packets, "dropped-bytes": c.dropped.bytes, "dropped-frames": c.dropped.frames,
		"cut-packets": c.cut, "cutoff": uint(c.cutoff), "bitrate": d.limit(), "skipped-bytes": d.in.Skipped(),
	}
}

func (d *dropper) Start() error {
	d.steered.Store(0)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.counts = counts{}
	return nil
}

func (d *dropper) Stop() { d.reset() }

func (d *dropper) reset() {
	for _, e := range d.events {
		if e.Sticky() && d.State() >= gstutil.StatePaused {
			d.out.Pad.PushEvent(e.Event) // the pad keeps it for after the flush
		} else {
			e.Unref()
		}
	}
	d.state = state{}
	d.out.Break()
}

// limit returns the lower of the two bitrates that are set.
func (d *dropper) limit() uint64 {
	own, steered := bitrate.Get(d.Element), d.steered.Load()
	if own == 0 || steered != 0 && steered < own {
		return steered
	}
	return own
}

func (d *dropper) delay(live bool) time.Duration {
	if live && !lookahead.IsSet(d.Element) {
		return 0
	}
	return lookahead.Get(d.Element)
}

func (d *dropper) PropertyChanged(name string) {
	if name == "lookahead" {
		d.PostLatency()
	}
}

func (d *dropper) packet(p packet.Packet) gstutil.Flow {
	if d.pushed++; d.pushed == 1 {
		latency, _ := d.in.Pad.Peer().Latency()
		d.report.Live = latency.Live
	}
	d.drop.Settings = drop.Settings{Threshold: threshold.Get(d.Element), Bitrate: d.limit(), Lookahead: d.delay(d.report.Live)}
	return d.carryOut(d.drop.Push(d.decisions[:0], p))
}

func (d *dropper) drain() gstutil.Flow { return d.carryOut(d.drop.Drain(d.decisions[:0])) }

func (d *dropper) carryOut(decisions []drop.Decision) gstutil.Flow {
	d.count(decisions)
	flow := gstutil.FlowOK
	for i := range decisions {
		switch p := &decisions[i]; {
		case flow != gstutil.FlowOK:
		case p.Pass:
			d.report.Passed(&p.Header)
			flow = d.out.Push(p.Packet)
		default:
			d.Logf("dropped layer %d of frame %d, priority %#x", p.Layer, p.Frame, p.Priority)
			d.report.Lost(d.Element, &p.Header)
			if p.Lag == 0 && d.report.LeavesGap(&p.Header) {
				d.out.Pad.PushEvent(gstutil.NewGapEvent(p.PTS, p.Duration))
			}
		}
		for d.decided++; len(d.events) > 0 && d.events[0].after <= d.decided; d.events = d.events[1:] {
			d.out.Pad.PushEvent(d.events[0].Event)
		}
	}
	clear(decisions)
	d.decisions = decisions
	return flow
}

func (d *dropper) count(decisions []drop.Decision) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.counts.cutoff = d.drop.Cutoff()
	for i := range decisions {
		p := &decisions[i]
		if !p.Pass {
			d.counts.dropped.add(&p.Packet)
			continue
		}
		d.counts.passed.add(&p.Packet)
		if p.Trimmed > 0 {
			d.counts.cut++
			d.counts.dropped.bytes += uint64(p.Trimmed)
		}
	}
}

func (d *dropper) sinkEvent(e *gstutil.Event) bool {
	if !e.Serialized() || e.Type() == gstutil.EventFlushStop {
		return d.out.Pad.PushEvent(e)
	}
	if e.Type() == gstutil.EventSegment {
		d.report.Segment = e.Segment()
	}
	if d.decided == d.pushed {
		return d.out.Pad.PushEvent(e)
	}
	d.events = append(d.events, heldEvent{e, d.pushed})
	if len(d.events) >= maxHeldEvents || d.silence() >= d.drop.Lookahead {
		d.drain() // an error comes again with the next buffer
	}
	return true
}

// silence returns the length of the gaps since the newest packet.
func (d *dropper) silence() (total time.Duration) {
	for _, e := range d.events {
		if e.after == d.pushed && e.Type() == gstutil.EventGap {
			_, duration := e.Gap()
			total += max(duration, 0)
		}
	}
	return total
}

func (d *dropper) srcEvent(e *gstutil.Event) bool {
	if e.Type() == gstutil.EventCustomUpstream {
		if s := e.Structure(); s.Name == "speg-bitrate" {
			e.Unref()
			d.steered.Store(uint64(max(s.Fields.Int("bitrate"), 0)))
			return true
		}
	}
	return d.in.SrcEvent(e)
}

func (d *dropper) srcQuery(q *gstutil.Query) bool {
	if !d.in.SrcQuery(q) {
		return false
	}
	if q.Type() == gstutil.QueryLatency {
		latency := q.Latency()
		q.SetLatency(latency.Add(d.delay(latency.Live)))
	}
	return true
}
