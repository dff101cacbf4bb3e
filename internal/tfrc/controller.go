package tfrc

import (
	"math"
	"time"
)

const (
	// ownQueue is the queueing delay that the flow allows itself when alone.
	ownQueue = 20 * time.Millisecond
	// rivalShare is how much the flow may queue for each byte that others do.
	// Shares of a link follow shares of its queue. Below 1, two flows of this
	// kind do not drive each other up.
	rivalShare = 0.7
	// rivalMemory is how much of the others' queue is still believed after a
	// drain that finds less. TCP sends in bursts, so its queue comes and goes.
	rivalMemory = 0.7
	// maxQueue bounds the delay that the flow puts up with, and a drain.
	maxQueue = 400 * time.Millisecond
	// settleTime is the time without a queue after which congestion is over.
	settleTime = 500 * time.Millisecond
	// belowDelivery is the share of the delivery rate that backing off goes to.
	belowDelivery = 0.9
	// sharedCut is the share of its rate that the flow keeps, beside others, from
	// one drain to the next.
	sharedCut = 0.7

	// A drain comes at most every drainGap, and at least every drainPeriod while
	// others are thought to queue.
	drainGap    = 500 * time.Millisecond
	drainPeriod = 2 * time.Second

	// The rate grows by calmGrowth a second just after congestion, and by
	// calmBoost more for each squared second since.
	calmGrowth = 0.5
	calmBoost  = 2.0
	// fastestDoubling bounds growth where round trips are shorter than frames.
	fastestDoubling = 100 * time.Millisecond
	// lossMemory is the least time without loss or queue that ends a loss history.
	lossMemory = 1500 * time.Millisecond

	// minPatience is the least time without feedback that counts as silence.
	minPatience = 400 * time.Millisecond
)

// controller finds the rate for one receiver. Delay steers it, and RFC 5348's
// equation caps it.
//
// A flow that yields to all delay starves beside TCP, which keeps queues full.
// So it sometimes drains: it pauses until its own packets have left the queue.
// The delay that remains is caused by others, and it allows itself as much again.
type controller struct {
	rate float64
	// starting holds until the first sign of congestion, and ample while the
	// rate is at least twice what is sent.
	starting, ample bool

	path    path
	losses  lossHistory
	arrived []Ack

	rivalQueue  time.Duration // the queueing delay that others cause
	shared      bool          // two drains found it; one alone may have met a link that slowed
	drainUntil  time.Duration // nothing is to be sent before then
	draining    bool          // no packet sent after the drain was reported yet
	congestedAt time.Duration
	cutAt       time.Duration // when the rate was last lowered for delay
	cutFrom     float64       // and what it was before

	heardAt     time.Duration
	interval    time.Duration // between two feedbacks, smoothed
	unanswered  bool          // packets went out since heardAt
	waitingFrom time.Duration // for an answer to them
	silent      bool
	lossesFrom  time.Duration // packets sent before then fell into an outage
}

// newController takes the first rate and the feedback interval to expect.
func newController(now time.Duration, rate float64, interval time.Duration) *controller {
	return &controller{rate: rate, starting: true, interval: interval, heardAt: now, congestedAt: now}
}

func (c *controller) sent(now time.Duration) {
	if !c.unanswered {
		c.unanswered, c.waitingFrom = true, now
	}
}

// expire halves the rate for each period that passed without feedback (section 4.4).
func (c *controller) expire(now time.Duration, limits Limits) {
	patience := max(4*c.path.rtt, 3*c.interval, minPatience)
	if periods := (now - c.waitingFrom) / patience; c.unanswered && periods > 0 {
		if !c.silent && c.path.delivery > 0 {
			c.rate = min(c.rate, 2*c.path.delivery)
		}
		c.rate *= math.Exp2(-float64(periods))
		c.waitingFrom += periods * patience
		c.silent, c.starting, c.ample = true, false, false
	}
	if c.rate = limits.clamp(c.rate); c.rate == limits.Max {
		c.starting = false
	}
}

// acknowledge takes one feedback, its acks in the order of sending.
func (c *controller) acknowledge(now time.Duration, acks []Ack, limits Limits) {
	c.arrived = c.arrived[:0]
	for _, a := range acks {
		if !a.Lost {
			c.arrived = append(c.arrived, a)
		}
	}
	if len(c.arrived) == 0 {
		return
	}
	elapsed := now - c.heardAt
	if c.silent {
		c.resume(now, limits)
	}
	c.interval += (min(elapsed, 4*c.interval+minPatience) - c.interval) / 4
	c.heardAt, c.unanswered = now, false

	c.path.update(now, c.arrived)
	if c.path.queue > ownQueue/2 {
		c.congestedAt = now
	}
	c.countLosses(now, acks)
	c.watchRivals(now)
	c.steer(now, min(elapsed, time.Second))
	if friendly := equation(c.path.rtt, c.losses.eventRate()); friendly < c.rate {
		c.rate, c.starting, c.ample = friendly, false, false
	}
	c.rate = limits.clamp(c.rate)
}

// resume starts again after a silence. A short queue shows an outage, which
// says nothing about the link's rate; a long one shows that the link is slow.
func (c *controller) resume(now time.Duration, limits Limits) {
	c.silent = false
	if c.arrived[0].delay()-c.path.baseDelay > maxQueue/2 && c.path.rtt > 0 && now-c.heardAt < drainPeriod {
		return
	}
	c.rate = max(c.rate, min(limits.Start, max(c.path.delivery, limits.Start/4)))
	c.starting, c.losses, c.lossesFrom = true, lossHistory{}, now
	c.path.arrivals = nil
}

func (c *controller) countLosses(now time.Duration, acks []Ack) {
	// Delay has often lowered both of these by the time of a first loss.
	rate := max(c.rate, c.path.delivery)
	for _, a := range acks {
		if !a.Lost {
			c.losses.received()
		} else if a.Sent >= c.lossesFrom {
			c.losses.lost(a.Sent, max(c.path.rtt, c.path.queue), rate)
		}
	}
	// The equation alone takes minutes to see that congestion has gone.
	if now-max(c.losses.eventAt, c.congestedAt) > max(lossMemory, 16*c.path.rtt) {
		c.losses = lossHistory{}
	}
}

// allowance is the queueing delay that the flow may add to its rivals'.
func (c *controller) allowance() time.Duration {
	packetTime := seconds(segmentBits / c.rate)
	return time.Duration(rivalShare*float64(c.rivalQueue)) + max(ownQueue, min(packetTime, maxQueue/4))
}

func (c *controller) watchRivals(now time.Duration) {
	for _, a := range c.arrived {
		if c.draining && a.Sent >= c.drainUntil {
			found := min(a.delay()-c.path.baseDelay, maxQueue)
			c.shared = min(found, c.rivalQueue) > ownQueue || c.shared && c.rivalQueue > ownQueue
			c.draining, c.rivalQueue = false, max(found, time.Duration(rivalMemory*float64(c.rivalQueue)))
		}
	}
	if now-c.congestedAt > settleTime {
		c.rivalQueue, c.shared = 0, false
	}
	since := now - c.drainUntil
	excess := c.path.queue > c.rivalQueue+c.allowance()*3/2
	if !c.draining && (excess && since > drainGap || c.rivalQueue > ownQueue/4 && since > drainPeriod) {
		// The queue has grown since it was measured if more was sent than arrived.
		growth := min(max(c.rate/max(c.path.delivery, 1), 1), 2)
		queue := c.arrived[len(c.arrived)-1].delay() - c.path.baseDelay
		c.draining, c.drainUntil = true, now+min(time.Duration(growth*float64(queue)), maxQueue)
	}
}

// steer moves the rate toward the point where the flow queues its allowance.
func (c *controller) steer(now, elapsed time.Duration) {
	own, allowed := max(c.path.queue-c.rivalQueue, 0), c.allowance()
	if own > allowed {
		c.backOff(now)
		return
	}
	growth := math.Ln2 / max(c.path.rtt, fastestDoubling).Seconds()
	if calm := (now - c.congestedAt).Seconds(); !c.starting {
		growth = min(growth, calmGrowth+calmBoost*calm*calm)
	}
	grown := c.rate * min(math.Exp(growth*elapsed.Seconds()*(1-float64(own)/float64(allowed))), 2)
	// A rate is not known to be good beyond twice what has arrived (section 4.3).
	proven := 2 * c.path.delivery
	c.ample = proven > 0 && grown >= proven && now-c.congestedAt > settleTime
	c.rate = max(c.rate, min(grown, proven))
}

// backOff goes just below the delivery rate, and leaves the queue to a drain.
// It goes in steps: a spike of delay may meet a flow that happens to send
// little, and beside others the delivery rate follows this flow's own down.
func (c *controller) backOff(now time.Duration) {
	if c.path.delivery == 0 {
		return
	}
	pause, keep := max(c.path.rtt/2, noiseWindow), 0.5
	if c.shared {
		pause, keep = drainGap+c.rivalQueue, sharedCut
	}
	if now-c.cutAt > pause {
		c.cutAt, c.cutFrom = now, c.rate
	}
	// A drain's pause lowers the delivery rate of a link that others keep busy.
	if paused := now - c.drainUntil; !c.shared || paused < 0 || paused > c.path.rtt+deliveryWindow {
		c.rate = min(c.rate, max(belowDelivery*c.path.delivery, keep*c.cutFrom))
	}
	c.starting, c.ample = false, false
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
