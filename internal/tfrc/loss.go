package tfrc

import (
	"math"
	"time"
)

// segmentBits is the equation's s: a full TCP segment on Ethernet.
const segmentBits = 1460 * 8

// equation returns the rate of a TCP flow with round-trip time rtt and loss
// event rate p (RFC 5348, section 3.1, with b = 1 and t_RTO = 4R).
func equation(rtt time.Duration, p float64) float64 {
	if p == 0 {
		return math.Inf(1)
	}
	return segmentBits / (rtt.Seconds() * (math.Sqrt(2*p/3) + 12*math.Sqrt(3*p/8)*p*(1+32*p*p)))
}

// intervalFor returns the loss interval at which the equation gives rate.
func intervalFor(rtt time.Duration, rate float64) float64 {
	low, high := 1.0, 1e9
	for high > low*1.01 {
		if middle := math.Sqrt(low * high); equation(rtt, 1/middle) < rate {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// intervalWeights are those of section 5.4, newest first.
var intervalWeights = [...]float64{1, 1, 1, 1, 0.8, 0.6, 0.4, 0.2}

// seededIntervals is how many intervals a history starts with. The RFC's one
// would let a single overflow of a queue, which lasts a few round trips, set p.
const seededIntervals = 4

// lossHistory measures the loss event rate (section 5).
type lossHistory struct {
	intervals [len(intervalWeights) + 1]float64 // in packets; the first is still open
	closed    int
	eventAt   time.Duration // when the latest event's first lost packet was sent
}

func (l *lossHistory) received() { l.intervals[0]++ }

// lost records the loss of a packet. Losses within a round trip are one event.
// The first event follows intervals that would give rate (section 6.3.1).
func (l *lossHistory) lost(sent, rtt time.Duration, rate float64) {
	if l.closed == 0 {
		for i := range seededIntervals {
			l.intervals[i] = intervalFor(rtt, rate)
		}
		l.closed = seededIntervals - 1
	} else if sent < l.eventAt+rtt {
		l.intervals[0]++
		return
	}
	copy(l.intervals[1:], l.intervals[:])
	l.intervals[0], l.closed, l.eventAt = 1, min(l.closed+1, len(intervalWeights)), sent
}

// eventRate returns p. The open interval counts only once it lowers p.
func (l *lossHistory) eventRate() float64 {
	if l.closed == 0 {
		return 0
	}
	var withOpen, without, total float64
	for i, weight := range intervalWeights[:l.closed] {
		withOpen += weight * l.intervals[i]
		without += weight * l.intervals[i+1]
		total += weight
	}
	return total / max(withOpen, without)
}
