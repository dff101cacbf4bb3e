package packet

import "time"

// Times travel as ticks of a 360 kHz clock where that loses nothing, which
// halves their size. MPEG's 90 kHz clock and every broadcast frame and field
// period are whole numbers of ticks. 9 ticks are 25,000 ns.
const (
	ticksPerSpan = 9
	span         = 25000
	maxTicks     = int64(MaxTime) / span * ticksPerSpan
)

type wireTimes struct{ pts, dts, duration int64 }

// fromTicks rounds toward zero, as GStreamer's scaling does.
func fromTicks(ticks int64) time.Duration {
	return time.Duration(ticks/ticksPerSpan*span + ticks%ticksPerSpan*span/ticksPerSpan)
}

func toTicks(t time.Duration) (ticks int64, exact bool) {
	magnitude := int64(t.Abs())
	ticks = magnitude/span*ticksPerSpan + (magnitude%span*ticksPerSpan+span-1)/span
	if t < 0 {
		ticks = -ticks
	}
	return ticks, ticks <= maxTicks && ticks >= -maxTicks && fromTicks(ticks) == t
}

func (h *Header) wireTimes() (times wireTimes, inTicks bool) {
	if !h.Timed() {
		return times, true
	}
	pts, ptsExact := toTicks(h.PTS)
	dts, dtsExact := toTicks(h.DTS)
	duration, durationExact := toTicks(h.Duration)
	if ptsExact && durationExact && (dtsExact || h.Kind != Base) {
		return wireTimes{pts, dts, duration}, true
	}
	return wireTimes{int64(h.PTS), int64(h.DTS), int64(h.Duration)}, false
}

func (c *cursor) time(v int64, inTicks bool) time.Duration {
	limit := int64(MaxTime)
	if inTicks {
		limit = maxTicks
	}
	switch {
	case v > limit || v < -limit:
		c.fail(ErrDamaged)
		return 0
	case inTicks:
		return fromTicks(v)
	}
	return time.Duration(v)
}
