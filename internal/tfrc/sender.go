// Package tfrc sends RTP packets at a TCP-friendly rate: it finds the rate from
// receivers' feedback, paces, bounds the wait by dropping the least important
// packets, and says what bitrate the stream should be thinned to.
//
// Rates are bits per second on the wire. Times come from the caller, on one
// clock that is past zero and does not go back.
package tfrc

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/rtppayload"
)

const (
	// MaxBacklog is the number of waiting bytes at which a Sender is full.
	MaxBacklog = 16 << 20

	// burstTime is how much unused time the pacer makes up for, so that it need
	// not wake for each packet.
	burstTime = 10 * time.Millisecond
	// markerInterval is the longest run without a marker, which asks for feedback.
	markerInterval = 25 * time.Millisecond
	// firstFeedback makes three intervals RFC 5348's first timeout of 2 s.
	firstFeedback = 2 * time.Second / 3
	// requestSlack is the longest that a receiver is taken to hold a request.
	requestSlack = 60 * time.Millisecond
	// startOptimism is how much the rate is trusted to grow, when deciding what
	// to drop, until there is a first sign of congestion.
	startOptimism = 8
	// backlogTime is the time in which the target works off a backlog.
	backlogTime = time.Second
	// efficiencyBytes is the number of bytes over which overhead is averaged.
	efficiencyBytes = 64 << 10
)

// Limits are a Sender's settings.
type Limits struct {
	// Min is above 0, and Max is 0 for no limit. Max wins over Min.
	Min, Start, Max float64
	// MaxDelay is the longest that a packet waits.
	MaxDelay time.Duration
}

func (l Limits) clamp(rate float64) float64 {
	if rate = max(rate, l.Min); l.Max > 0 {
		return min(rate, l.Max)
	}
	return rate
}

// Stats describes a Sender at one moment.
type Stats struct {
	Rate, DeliveryRate, LossEventRate float64
	// QueueDelay is spent in the network, and Backlog in the Sender.
	RTT, QueueDelay, Backlog time.Duration
	// Sent counts first transmissions.
	Sent, Resent, Dropped uint64
	// Feedback says whether a receiver is being heard.
	Feedback bool
}

// Sender paces one RTP stream.
type Sender struct {
	// Limits may be changed between calls.
	Limits Limits

	audience audience
	queue    queue
	history  history

	freeAt   time.Duration // when what was sent has been paid for
	markedAt time.Duration
	sent     uint64
	thinning bool
	// efficiency is the share of bytes on the wire that are the stream's own.
	efficiency float64
}

// NewSender returns a Sender that has heard nothing yet.
func NewSender(limits Limits) *Sender {
	acked := newController(0, limits.clamp(limits.Start), firstFeedback)
	return &Sender{Limits: limits, efficiency: 1, audience: audience{acked, map[uint32]*reporter{}}}
}

// Push queues a packet that is due. payload is the length of its RTP payload.
func (s *Sender) Push(now time.Duration, p Packet, payload int) {
	p.since = now
	s.history.number(p.Seq)
	s.queue.push(p)
	useful := float64(payload - rtppayload.HeaderSize)
	s.efficiency += (useful - s.efficiency*float64(p.size())) / max(efficiencyBytes, float64(p.size()))
}

// Full reports whether the caller should wait before it pushes more.
func (s *Sender) Full() bool { return s.queue.bytes >= MaxBacklog }

// Idle reports whether nothing waits to be sent.
func (s *Sender) Idle() bool { return len(s.queue.units) == 0 && len(s.history.wanted) == 0 }

// Flush forgets the waiting packets, but not what is known of the network.
func (s *Sender) Flush() {
	s.queue = queue{dropped: s.queue.dropped}
}

// Pop returns the packet to send now. If there is none, and the Sender is not
// idle, wait says when to ask again.
func (s *Sender) Pop(now time.Duration) (p Packet, wait time.Duration, ok bool) {
	c := s.leader(now)
	start := max(s.freeAt, c.drainUntil, now-burstTime)
	expected := c.rate
	if c.starting {
		expected = s.Limits.clamp(startOptimism * c.rate)
	}
	s.queue.shed(max(start, now), expected, s.Limits.MaxDelay)
	if start > now {
		return Packet{}, start - now, false
	}
	if p, ok = s.history.resend(now); !ok {
		if len(s.queue.units) == 0 {
			return Packet{}, 0, false
		}
		p = s.queue.pop()
		s.history.add(now, &p)
		s.sent++
	}
	if p.Marker = p.Marker || now-s.markedAt >= markerInterval; p.Marker {
		s.markedAt = now
	}
	s.freeAt = start + seconds(float64(8*p.size())/c.rate)
	s.audience.each(func(c *controller) { c.sent(now) })
	return p, 0, true
}

// Acknowledge takes transport-wide feedback, in the order of sending.
func (s *Sender) Acknowledge(now time.Duration, acks []Ack) {
	s.audience.acked.acknowledge(now, acks, s.Limits)
}

// Report takes a receiver report.
func (s *Sender) Report(now time.Duration, report Report) {
	rate := s.Limits.Start
	if c := s.leader(now); !c.silent {
		rate = c.rate
	}
	if r := s.audience.reporter(now, report.Receiver, rate); r != nil {
		r.acknowledge(now, r.acks(now, report, &s.history), s.Limits)
	}
}

// Request asks for a packet to be sent again. It goes ahead of the queue and
// within the rate. A refinement goes only while that delays nothing much.
func (s *Sender) Request(now time.Duration, seq uint16) {
	c := s.leader(now)
	roomy := s.backlog(c) < s.Limits.MaxDelay/4 && c.path.queue <= c.allowance()
	// A jitter buffer also asks for packets that are merely later than it
	// expected, as paced ones are. It asks again for those that are lost.
	s.history.want(now, seq, c.path.rtt+min(2*c.interval, requestSlack), roomy)
}

// Target returns the bitrate, in packet bytes, that the stream should be thinned
// to, or 0 if it need not be.
func (s *Sender) Target(now time.Duration) uint64 {
	c := s.leader(now)
	backlog := s.backlog(c)
	if s.thinning = !c.starting && (backlog > s.Limits.MaxDelay/4 || s.thinning && !c.ample); !s.thinning {
		return 0
	}
	// Some backlog is wanted: it keeps the link busy between key frames.
	excess := backlog - s.Limits.MaxDelay/8
	return max(uint64(c.rate*s.efficiency*max(1-float64(excess)/float64(backlogTime), 0.5)), 1)
}

// Stats returns the Sender's state.
func (s *Sender) Stats() Stats {
	c := s.audience.leader()
	return Stats{
		Rate: c.rate, DeliveryRate: c.path.delivery, LossEventRate: c.losses.eventRate(),
		RTT: c.path.rtt, QueueDelay: c.path.queue, Backlog: s.backlog(c),
		Sent: s.sent, Resent: uint64(s.history.resends), Dropped: s.queue.dropped,
		Feedback: !c.silent && c.path.rtt > 0,
	}
}

func (s *Sender) backlog(c *controller) time.Duration {
	return seconds(float64(8*s.queue.bytes) / c.rate)
}

func (s *Sender) leader(now time.Duration) *controller {
	s.audience.each(func(c *controller) { c.expire(now, s.Limits) })
	return s.audience.leader()
}
