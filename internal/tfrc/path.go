package tfrc

import (
	"math"
	"time"
)

const (
	// baseMemory is how long a smallest delay is believed, up to twice over.
	// Clocks drift and routes change.
	baseMemory = time.Minute
	// deliveryWindow is the time over which the delivery rate is taken.
	deliveryWindow = 200 * time.Millisecond
	// deliveryPackets is the least that the delivery rate is taken from.
	deliveryPackets = 4
	// noiseWindow is the time over which the smallest delay counts as the
	// queue's: scheduling and radio links add spikes that are no queue.
	noiseWindow = 50 * time.Millisecond
	// maxArrivals caps the arrivals remembered, whatever times a receiver claims.
	maxArrivals = 1 << 14
)

// Ack is what a receiver told of one packet.
type Ack struct {
	// Sent is on the sender's clock and Arrived on the receiver's.
	Sent, Arrived time.Duration
	// Size is the packet's length on the wire, in bytes.
	Size int
	Lost bool
}

func (a Ack) delay() time.Duration { return a.Arrived - a.Sent }

// recentMin is the smallest value seen in the last one to two baseMemory.
type recentMin struct {
	current, previous time.Duration
	until             time.Duration
}

func (m *recentMin) add(now, value time.Duration) time.Duration {
	if m.until == 0 {
		m.current = math.MaxInt64
	}
	if now >= m.until {
		m.previous, m.current, m.until = m.current, value, now+baseMemory
	}
	m.current = min(m.current, value)
	return min(m.current, m.previous)
}

// path measures the way to one receiver.
type path struct {
	// queue is the time that the newest packets spent in queues.
	queue time.Duration
	// rtt is the smoothed round-trip time, without the time for which the
	// receiver held its feedback.
	rtt time.Duration
	// delivery is the rate at which packets arrive, or 0 if it is unknown.
	delivery float64

	arrivals       []Ack
	minRTT, minOne recentMin
	baseDelay      time.Duration
}

// update takes the acks of packets that arrived, oldest first; at least one.
func (p *path) update(now time.Duration, arrived []Ack) {
	newest := arrived[len(arrived)-1]
	elapsed := now - newest.Sent
	baseRTT := p.minRTT.add(now, elapsed)
	// A packet cannot have been queued for longer than it has been under way,
	// nor beat the fastest by more than a round trip: the receiver's clock jumped.
	if queued := newest.delay() - p.baseDelay; queued > elapsed+noiseWindow || queued < -baseRTT-maxQueue {
		p.minOne, p.arrivals, arrived = recentMin{}, nil, arrived[len(arrived)-1:]
	}
	for _, a := range arrived {
		p.baseDelay = p.minOne.add(now, a.delay())
	}
	p.remember(arrived)

	p.queue = math.MaxInt64
	for _, a := range p.arrivals {
		if a.Arrived >= newest.Arrived-noiseWindow {
			p.queue = min(p.queue, max(a.delay()-p.baseDelay, 0))
		}
	}
	sample := max(baseRTT+p.queue, time.Millisecond)
	if p.rtt == 0 {
		p.rtt = sample
	}
	p.rtt += (sample - p.rtt) / 8
}

func (p *path) remember(arrived []Ack) {
	p.arrivals = append(p.arrivals, arrived...)
	newest := p.arrivals[len(p.arrivals)-1].Arrived
	for len(p.arrivals) > maxArrivals || len(p.arrivals) > deliveryPackets && p.arrivals[1].Arrived <= newest-deliveryWindow {
		p.arrivals = p.arrivals[1:]
	}
	bytes := 0
	for _, a := range p.arrivals[1:] {
		bytes += a.Size
	}
	p.delivery = 0
	if span := newest - p.arrivals[0].Arrived; span >= noiseWindow {
		p.delivery = float64(8*bytes) / span.Seconds()
	}
}
