package tfrc

import "time"

const (
	// MaxReceivers caps the receivers whose reports are followed.
	MaxReceivers = 64
	// reportInterval is RFC 3550's default time between receiver reports.
	reportInterval = 5 * time.Second
)

// Report is a report block about the stream (RFC 3550, section 6.4.1).
type Report struct {
	// Receiver is the SSRC of the report's sender.
	Receiver uint32
	// Highest is the highest sequence number received.
	Highest uint16
	// Lost is the cumulative number of packets lost.
	Lost int32
}

// reporter is a receiver that is known by its reports.
type reporter struct {
	*controller
	position int64 // of the highest packet reported
	lost     int64
	rtt      time.Duration
}

// acks tells a report as acks of the packets since the one before. What it
// leaves open is spread evenly: which were lost, and how the round trip changed.
func (r *reporter) acks(now time.Duration, report Report, h *history) []Ack {
	position, ok := h.find(report.Highest)
	if !ok || position <= r.position {
		return nil
	}
	highest := h.at(position)
	// A packet that is sent again counts as received a second time.
	lost := int64(report.Lost) + highest.resends
	// The report left after the highest packet arrived and before the next did.
	rtt := min(r.rtt, now-highest.sentAt)
	if position+1 < h.end() {
		rtt = max(rtt, now-h.at(position+1).sentAt)
	}
	if r.position < h.first {
		r.position, r.lost, r.rtt = position-1, lost, now-highest.sentAt
		rtt = r.rtt
	}
	count := position - r.position
	missing := min(max(lost-r.lost, 0), count-1)
	acks := make([]Ack, count)
	for i := range count {
		p := h.at(r.position + 1 + i)
		acks[i] = Ack{
			Sent:    p.sentAt,
			Arrived: p.sentAt + r.rtt + (rtt-r.rtt)*time.Duration(i+1)/time.Duration(count),
			Size:    p.size,
			Lost:    (count-i)*missing/count != (count-i-1)*missing/count,
		}
	}
	r.position, r.lost, r.rtt = position, lost, rtt
	return acks
}

// audience is all the sources of feedback.
type audience struct {
	// acked hears transport-wide feedback, which does not name its receiver.
	acked     *controller
	reporters map[uint32]*reporter
}

// leader returns the controller to obey. That is the one with transport-wide
// feedback, which is finer; else the slowest receiver that still reports.
func (a *audience) leader() *controller {
	leader := a.acked
	if !leader.silent && leader.path.rtt > 0 {
		return leader
	}
	for _, r := range a.reporters {
		switch {
		case leader == a.acked && leader.path.rtt == 0,
			leader.silent && (!r.silent || r.heardAt > leader.heardAt+reportInterval),
			!r.silent && r.rate < leader.rate:
			leader = r.controller
		}
	}
	return leader
}

func (a *audience) each(do func(*controller)) {
	do(a.acked)
	for _, r := range a.reporters {
		do(r.controller)
	}
}

// reporter returns a receiver's state, or nil if there are too many.
func (a *audience) reporter(now time.Duration, ssrc uint32, rate float64) *reporter {
	for other, r := range a.reporters {
		if r.silent && now-r.heardAt > reportInterval {
			delete(a.reporters, other)
		}
	}
	if a.reporters[ssrc] == nil && len(a.reporters) < MaxReceivers {
		a.reporters[ssrc] = &reporter{controller: newController(now, rate, reportInterval), position: -1}
	}
	return a.reporters[ssrc]
}
