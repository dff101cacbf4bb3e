package restore

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// tolerance is the lateness that a sink's own timing accounts for.
	tolerance = 5 * time.Millisecond
	// riseRate is how fast the cut-off rises, in priority steps a second, while
	// pictures are late and not catching up. Each hurry of lateness adds as much again.
	riseRate = 60.0
	hurry    = 60 * time.Millisecond
	// catchingUp is the share of its time that a pipeline must win back to be
	// left alone, as after a single stall.
	catchingUp = 0.25
	// After calm with no late picture the cut-off falls by fallRate steps a
	// second, and faster with the square of the time: gently where the limit is
	// near, and soon all the way where it is gone.
	calm     = time.Second
	fallRate = 4.0
	// maxStep bounds what one report counts for. Reports are far apart when a
	// decoder discards late pictures itself.
	maxStep = 500 * time.Millisecond
)

// Shedder finds the cut-off at which a decoder keeps up, from a sink's reports
// of how late its pictures are. The zero value sheds nothing.
type Shedder struct {
	cutoff       float64
	started      bool
	at, lateness time.Duration // of the last report
	lastLate     time.Duration
}

// Report takes the lateness of the picture that was due at a running time.
func (s *Shedder) Report(at, lateness time.Duration) {
	elapsed, gained := at-s.at, s.lateness-lateness
	if s.at, s.lateness = at, lateness; !s.started || elapsed <= 0 {
		s.started, s.lastLate = true, at
		return
	}
	step := min(elapsed, maxStep).Seconds()
	if lateness > tolerance {
		if s.lastLate = at; gained.Seconds() < catchingUp*elapsed.Seconds() {
			s.cutoff += riseRate * step * (1 + min(lateness.Seconds()/hurry.Seconds(), 3))
		}
	} else if quiet := at - s.lastLate; quiet > calm {
		s.cutoff -= fallRate * step * quiet.Seconds() * quiet.Seconds()
	}
	s.cutoff = min(max(s.cutoff, 0), packet.LevelAlways<<4)
}

// Cutoff returns the lowest priority that is worth decoding now.
func (s *Shedder) Cutoff() packet.Priority { return packet.Priority(s.cutoff) }
