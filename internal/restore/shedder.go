package restore

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// tolerance is the lateness that a sink's own timing accounts for.
	tolerance = 5 * time.Millisecond
	// A pipeline that wins back catchingUp of its time is left alone, and so is
	// one that is late for the first time in isolated.
	catchingUp = 0.2
	isolated   = 3 * time.Second
	// Late pictures cut the work by a factor between these, but not under leastShare.
	gentleCut, deepCut = 0.85, 0.5
	leastShare         = 0.02
	// Timely pictures let the work grow by regainRate a second, up to safe of
	// what last proved too much. Past that it grows by probeRate times the square
	// of the time since then: gently where the limit is near, and soon all the
	// way where it is gone.
	regainRate, safe = 0.3, 0.8
	probeRate        = 0.01
	// maxLead is how far the work may grow past what a report has shown to fit.
	maxLead = 1.4
	// patience is how long the frames' pace is watched before it is judged.
	patience = 300 * time.Millisecond
	// maxStep bounds what one report counts for.
	maxStep = time.Second
	// remembered is more pictures than are usually on their way to a sink.
	remembered = 256
)

// Shedder finds the share of a stream's work that a player keeps up with, from
// its sink's reports of how late the pictures are. A report comes several
// pictures after the decision that caused it, so it is held against the share
// that was in force then. The zero value sheds nothing.
type Shedder struct {
	work    workload
	shed    float64 // one minus the share
	tooMuch float64 // the share that last made a picture late
	cutoff  packet.Priority

	decisions [remembered]decision // a ring
	decided   int

	reported, wasLate bool
	at, lateness      time.Duration // of the last report
	lastLate          time.Duration
	blind             blind
}

// blind is the stretch since the last report, from its first frame.
type blind struct {
	begun, stuck bool
	due, now     time.Duration
}

type decision struct {
	due  time.Duration
	shed float64
}

// Decide takes the next frame, which has its base and is due at a running time,
// and returns the lowest priority that is worth decoding in it. now is on any steady clock.
func (s *Shedder) Decide(f *packet.Frame, due, now time.Duration) packet.Priority {
	s.work.add(f)
	share := 1 - s.shed
	if s.lateness > tolerance && due < s.at+2*s.lateness {
		share = s.catchUp(due, now)
	}
	if s.cutoff = s.work.cutoff(share); f.Base().Priority >= s.cutoff {
		s.decisions[s.decided%remembered] = decision{due, s.shed}
		s.decided++
	}
	return s.cutoff
}

// catchUp returns the share for a frame that nobody will see: a decoder that
// hears of lateness shows nothing for twice as long. No report comes meanwhile,
// so the pace of the frames has to tell whether the player is catching up.
func (s *Shedder) catchUp(due, now time.Duration) float64 {
	b := &s.blind
	if !b.begun {
		*b = blind{begun: true, due: due, now: now}
	}
	spent := now - b.now
	if !b.stuck && spent > patience && spent.Seconds() > (1-catchingUp)*(due-b.due).Seconds() {
		b.stuck, s.tooMuch = true, 1-s.shed
		s.shed = max(s.shed, 1-deepCut)
	}
	switch {
	case b.stuck:
		return leastShare
	case s.shed > 0:
		return (1 - s.shed) * deepCut
	}
	return 1
}

// Cutoff returns the last decision.
func (s *Shedder) Cutoff() packet.Priority { return s.cutoff }

// shareFor returns the share that was in force for the picture due at a time.
func (s *Shedder) shareFor(due time.Duration) float64 {
	nearest := decision{due + packet.MaxTime, s.shed}
	for _, d := range s.decisions[:min(s.decided, remembered)] {
		if (d.due - due).Abs() < (nearest.due - due).Abs() {
			nearest = d
		}
	}
	return 1 - nearest.shed
}

// Report takes the lateness of the picture that was due at a running time.
func (s *Shedder) Report(at, lateness time.Duration) {
	elapsed, lost := (at - s.at).Seconds(), (lateness - s.lateness).Seconds()
	s.blind = blind{}
	first, quiet := !s.reported, at-s.lastLate
	if s.reported, s.at, s.lateness = true, at, lateness; first || elapsed <= 0 {
		s.wasLate, s.lastLate = lateness > tolerance, at
		return
	}
	share := 1 - s.shed
	switch {
	case lateness > tolerance:
		if (share < 1 || s.wasLate && quiet < isolated) && lost > -catchingUp*elapsed {
			then := s.shareFor(at)
			share = min(share, then*min(max(elapsed/(elapsed+lost), deepCut), gentleCut))
			if lost > 0 {
				s.tooMuch = then
			}
		}
		s.wasLate, s.lastLate = true, at
	case share < 1:
		step := min(elapsed, maxStep.Seconds())
		probed := share * (1 + step*probeRate*quiet.Seconds()*quiet.Seconds())
		regained := min(share*(1+step*regainRate), safe*s.tooMuch)
		share = max(share, min(max(probed, regained), maxLead*s.shareFor(at)))
	}
	s.shed = 1 - min(max(share, leastShare), 1)
}
