package mapper

import (
	"cmp"
	"math"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/policy"
)

const (
	// usualPeriod stands in for the frame period of a stream that tells none.
	usualPeriod = time.Second / 25
	// A frame period is taken to lie between these.
	minPeriod, maxPeriod = 100 * time.Microsecond, time.Minute
	// periodMemory is the number of frames over which durations are averaged.
	periodMemory = 16
	// displayRate is the most frames a second worth showing in fast playback,
	// unless the stream's own rate is higher.
	displayRate = 30
)

// stream is what the mapper knows of one stream.
type stream struct {
	audio, described bool
	waiting          []*entry

	nominalPeriod time.Duration
	period        float64 // mean, in seconds
	periods       int     // how many went into the mean

	frames   frameOrder
	detail   detailOrder
	activity activity
	recall   recall
}

func (s *stream) admit(e *entry) {
	s.waiting = append(s.waiting, e)
	base := e.Base()
	if base == nil {
		return
	}
	if d := base.Description; d != nil {
		s.audio, s.described = !d.Codec.IsVideo(), true
		if rate := d.Rate.Float(); rate > 0 {
			s.nominalPeriod = clampPeriod(time.Duration(float64(time.Second) / rate))
		}
	} else if !s.described {
		// The key frames of video are all described.
		s.audio = base.Key
	}
	if s.audio || base.Orphan {
		return
	}
	period := cmp.Or(s.nominalPeriod, usualPeriod)
	if base.Duration > 0 {
		period = clampPeriod(base.Duration)
		s.nominalPeriod = cmp.Or(s.nominalPeriod, period)
	}
	s.periods = min(s.periods+1, periodMemory)
	s.period += (period.Seconds() - s.period) / float64(s.periods)
	e.picture = s.frames.admit(base)
}

func clampPeriod(period time.Duration) time.Duration { return min(max(period, minPeriod), maxPeriod) }

// waitingFrames counts the frames dropped upstream too, so that they do not
// add to the delay.
func (s *stream) waitingFrames() int {
	if len(s.waiting) == 0 {
		return 0
	}
	first, last := s.waiting[0].Number, s.waiting[len(s.waiting)-1].Number
	return max(len(s.waiting), int(min(last-first, MaxWindow))+1)
}

func (s *stream) waitingTime() time.Duration {
	if len(s.waiting) == 0 {
		return 0
	}
	first, last := s.waiting[0].Base(), s.waiting[len(s.waiting)-1].Base()
	if first == nil || last == nil {
		return 0
	}
	return (last.PTS - first.PTS).Abs()
}

// prioritise maps the oldest frame that waits.
func (s *stream) prioritise(e *entry, c *Config) {
	raiseAttachments(&e.Frame)
	switch base := e.Base(); {
	case base == nil:
	case e.picture != nil:
		s.prioritisePicture(e, c)
		s.recall.set(base.Frame, base.Priority)
	case base.Orphan && !s.audio:
		setAll(&e.Frame, lowestPassing)
	default:
		setAll(&e.Frame, packet.Highest)
	}
	s.waiting[0], s.waiting = nil, s.waiting[1:]
}

func (s *stream) prioritisePicture(e *entry, c *Config) {
	ownRate := 1 / s.period
	rate := ownRate * max(math.Abs(c.Speed), 1)
	s.detail.observe(s.waiting, &s.frames, ownRate)
	s.activity.update(s.frames.view, s.period)
	place := s.frames.next(ownRate, rate)
	scene := policy.Scene{
		Rate:    min(rate, max(ownRate, displayRate)),
		Steady:  place.steady * rate,
		Busy:    s.activity.busy(),
		Layered: s.detail.total > 0,
	}

	base := e.Base()
	left := place.left * rate
	base.Priority = min(basePriority(c.Policy.TemporalLoss(left, scene), left), s.recall.ceiling(base))
	kept := s.detail.kept(e, place.dependents, c.Order)
	for i := 1; i < len(e.Layers); i++ {
		e.Layers[i].Priority = min(priorityOf(c.Policy.SpatialLoss(kept[i], scene)), e.Layers[i-1].Priority)
	}
}
