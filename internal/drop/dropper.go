package drop

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/timeline"
)

// Caps on the look-ahead. Past one, the oldest frame is decided at once.
const (
	MaxLookahead = horizon
	MaxHeldBytes = 64 << 20
	// MaxHeldFrames also bounds the history that the rate control keeps.
	MaxHeldFrames = 4096
)

// Settings say what a Dropper drops. They can change between any two calls, and
// apply to all that is still held.
type Settings struct {
	// Threshold drops the levels below it.
	Threshold int
	// Bitrate is the rate to hold, in bits per second of stream time; 0 is no limit.
	Bitrate uint64
	// Lookahead is how much of the stream is held back to plan for Bitrate.
	Lookahead time.Duration
}

// Decision is the fate of one packet.
type Decision struct {
	// Packet is what to send if Pass is set, and otherwise what was dropped.
	packet.Packet
	Pass bool
	// Trimmed is how many bytes were cut from the end of a packet that passes.
	Trimmed int
}

// Dropper gives one Decision for each packet, in the order of the packets. Even
// without look-ahead it holds a frame's packets until the last has come, in
// order to flag the last that passes. The zero value drops nothing usable.
type Dropper struct {
	Settings

	gate     Gate
	timeline timeline.Timeline
	rate     control
	held     []packet.Packet // the packets of the undecided runs
	bytes    int
	open     bool // the newest run may get more packets
	layers   uint8
	cutoff   packet.Priority
}

// Push takes a packet, whose payload must stay unchanged until it is decided,
// and appends the decisions that are ready to dst.
func (d *Dropper) Push(dst []Decision, p packet.Packet) []Decision {
	if !d.open || !d.continues(&p.Header) {
		d.rate.begin()
		d.layers = packet.MaxLayers
	}
	if p.Kind == packet.Base {
		d.layers = p.Layers
	}
	d.rate.offer(&p.Header, p.Size(), d.timeline.Place(&p.Header), d.timeline.End())
	d.held = append(d.held, p)
	d.bytes += len(p.Payload)
	// In priority order the rest of a frame can be long in coming.
	d.open = !p.Last && !p.Cut && p.Lag == 0 && p.Kind != packet.Mark && p.Layer+1 < d.layers
	for d.ready() {
		dst = d.decide(dst)
	}
	return dst
}

// Drain appends the decisions for all that is held to dst, as at the end of the stream.
func (d *Dropper) Drain(dst []Decision) []Decision {
	d.open, d.rate.ended = false, true
	for len(d.held) > 0 {
		dst = d.decide(dst)
	}
	d.rate.ended = false
	return dst
}

// Cutoff returns the priority at which the latest frame was cut off.
func (d *Dropper) Cutoff() packet.Priority { return d.cutoff }

func (d *Dropper) continues(h *packet.Header) bool {
	last := &d.held[len(d.held)-1]
	if h.Stream != last.Stream || h.Frame != last.Frame {
		return false
	}
	if last.Kind == packet.Side {
		return h.Kind == packet.Base
	}
	return h.Kind == packet.Refinement && h.Layer == last.Layer+1
}

func (d *Dropper) ready() bool {
	waiting := d.rate.waiting()
	if d.open {
		waiting = waiting[:len(waiting)-1]
	}
	if len(waiting) == 0 {
		return false
	}
	return d.Bitrate == 0 || d.bytes > MaxHeldBytes || len(waiting) > MaxHeldFrames ||
		waiting[len(waiting)-1].at-waiting[0].at >= min(d.Lookahead, MaxLookahead)
}

// decide settles the oldest run.
func (d *Dropper) decide(dst []Decision) []Decision {
	head := d.rate.waiting()[0]
	cutoff, allowance := d.rate.plan(rankOf(Cutoff(d.Threshold), 0), d.Bitrate, d.open)
	d.cutoff = cutoff.priority()
	spent, lastPassed := 0, -1
	for i, p := range d.held[:head.packets] {
		d.bytes -= len(p.Payload)
		size := int(head.sizes[i])
		decision := Decision{Packet: p}
		wanted := head.ranks[i] >= cutoff
		if !wanted && p.Priority >= Cutoff(d.Threshold) {
			decision, wanted = fit(p, size, allowance)
			allowance = 0
		}
		if decision.Pass = d.gate.admit(&decision.Header, wanted); decision.Pass {
			spent += size - decision.Trimmed
			lastPassed = len(dst)
		} else {
			decision = Decision{Packet: p}
			if p.Kind == packet.Base {
				d.rate.lose(&p.Header)
			}
			if lastPassed >= 0 {
				dst[lastPassed].Last = true
			}
		}
		dst = append(dst, decision)
	}
	clear(d.held[:head.packets])
	if d.held = d.held[head.packets:]; len(d.held) == 0 {
		d.open = false
	}
	d.rate.settle(spent, d.Bitrate)
	return dst
}

// minPrefix is the shortest part of a refinement that is worth a header.
const minPrefix = 48

// fit returns as much of a packet as the allowance pays for.
func fit(p packet.Packet, size, allowance int) (Decision, bool) {
	if allowance >= size {
		return Decision{Packet: p}, true
	}
	prefix := allowance - (size - len(p.Payload))
	if p.Kind != packet.Refinement || prefix < minPrefix {
		return Decision{Packet: p}, false
	}
	return Decision{Packet: p.Truncate(prefix), Trimmed: len(p.Payload) - prefix}, true
}
