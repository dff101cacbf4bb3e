package playback

import "time"

const (
	// queueTime is how much is requested beyond what fills the link. More would
	// delay what turns out to be urgent.
	queueTime = 120 * time.Millisecond
	// firstGuess is the rate, in bytes a second, of a link that is not measured yet.
	firstGuess = 500_000
	// The bytes in flight stay between these.
	minFlight, maxFlight = 4 << 10, 8 << 20
	// longestWait bounds the expected wait for a read, however slow the link has been.
	longestWait = 2 * time.Second
)

// link estimates how fast chunks arrive.
type link struct {
	measured  float64 // bytes a second
	delivered int64
}

func (l *link) rate() float64 {
	if l.measured == 0 {
		return firstGuess
	}
	return l.measured
}

// capacity returns how many bytes to keep in flight.
func (l *link) capacity(latency time.Duration) int {
	return int(min(max(l.rate()*(latency+queueTime).Seconds(), minFlight), maxFlight))
}

// wait returns how long it takes until so many bytes have arrived.
func (l *link) wait(latency time.Duration, bytes int) time.Duration {
	return min(latency+time.Duration(float64(bytes)/l.rate()*float64(time.Second)), longestWait)
}

// observe takes in a finished read. One that did not fill the link and came
// quickly says only that the link is no slower.
func (l *link) observe(r *request, elapsed time.Duration) {
	l.delivered += int64(r.size)
	sample := float64(l.delivered-r.deliveredBefore) / max(elapsed, time.Microsecond).Seconds()
	if l.measured == 0 && elapsed > 2*r.latency {
		l.measured = sample
	} else if sample > l.rate() || r.saturating || elapsed > r.latency+2*queueTime {
		// A link that has collapsed is believed at once.
		l.measured = min((l.rate()+sample)/2, 2*sample)
	}
}
