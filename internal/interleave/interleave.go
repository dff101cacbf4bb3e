// Package interleave merges the packets of several inputs in order of time.
package interleave

import (
	"math"
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// never precedes every time.
const never = time.Duration(math.MinInt64 / 2)

// packetOverhead is charged for each packet held, so that empty ones count too.
const packetOverhead = 256

// Input is one stream's queue. Its packets keep their order.
type Input struct {
	// Ended says that nothing more comes, so that no other input waits for it.
	Ended bool

	queue    []entry
	bytes    int
	position time.Duration
	// absent says that the others have given up waiting, until it advances.
	absent bool
}

type entry struct {
	packet.Packet
	at time.Duration
}

// Add queues a packet. A base is due at its DTS, any other with the one before.
func (in *Input) Add(p packet.Packet) {
	if p.Kind == packet.Base {
		in.Advance(p.DTS)
	}
	in.queue = append(in.queue, entry{p, in.position})
	in.bytes += len(p.Payload) + packetOverhead
}

// Advance says that nothing more is due before a time.
func (in *Input) Advance(to time.Duration) { in.position, in.absent = max(in.position, to), false }

// Clear discards the queue and the position.
func (in *Input) Clear() { *in = Input{position: never} }

// Bytes returns the memory that the queue takes.
func (in *Input) Bytes() int { return in.bytes }

// Span returns how long the oldest packet has waited, in the input's own time.
func (in *Input) Span() time.Duration {
	for _, e := range in.queue {
		if e.at != never {
			return in.position - e.at
		}
	}
	return 0
}

// Merger chooses among its inputs. The zero value has none.
type Merger struct {
	inputs []*Input
	last   *Input
}

// NewInput adds an input.
func (m *Merger) NewInput() *Input {
	in := &Input{position: never}
	m.inputs = append(m.inputs, in)
	return in
}

// Remove takes an input away, with its queue.
func (m *Merger) Remove(in *Input) {
	m.inputs = slices.DeleteFunc(m.inputs, func(other *Input) bool { return other == in })
}

// GiveUp stops waiting for the inputs that hold up the others, until they advance.
func (m *Merger) GiveUp() {
	for _, in := range m.inputs {
		in.absent = in.absent || len(in.queue) == 0 || in.position == never
	}
}

// Earliest returns the lowest PTS among the queued bases, or 0 if that is lower.
func (m *Merger) Earliest() (pts time.Duration) {
	for _, in := range m.inputs {
		for i := range in.queue {
			if e := &in.queue[i]; e.Kind == packet.Base {
				pts = min(pts, e.PTS)
			}
		}
	}
	return pts
}

// Next returns the input whose packet is due, or nil if there is none or an
// earlier one may still come. Among equals it keeps to the input it took last,
// so that a frame's packets stay together.
func (m *Merger) Next() *Input {
	var first *Input
	for _, in := range m.inputs {
		if len(in.queue) > 0 && (first == nil || in.queue[0].at < first.queue[0].at || in.queue[0].at == first.queue[0].at && in == m.last) {
			first = in
		}
	}
	if first == nil {
		return nil
	}
	for _, in := range m.inputs {
		if !in.Ended && !in.absent && (in.position == never || len(in.queue) == 0 && in.position <= first.queue[0].at) {
			return nil
		}
	}
	return first
}

// Take removes the first packet of the input that Next returned.
func (m *Merger) Take(in *Input) packet.Packet {
	p := in.queue[0].Packet
	in.queue[0] = entry{}
	in.queue, in.bytes, m.last = in.queue[1:], in.bytes-len(p.Payload)-packetOverhead, in
	return p
}
