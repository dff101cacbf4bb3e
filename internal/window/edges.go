package window

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// grace is how long the first frame, or one that its source delivers late,
	// may wait before it expires.
	grace = 500 * time.Millisecond
	// catchUpRate is how much faster than playback the trailing edge moves when
	// a receiver is short of frames. Once it has some, half of that will do.
	catchUpRate = 0.5
	// Until a file's cushion covers linkDelay its frames come too late to be
	// shown at all, so the edge gains at rescueRate.
	linkDelay  = 500 * time.Millisecond
	rescueRate = 1
	// jitterMemory is the least time for which a live source's worst lateness counts.
	jitterMemory = 2 * time.Second
	// minSupply is how far a file must have been read beyond the trailing edge
	// for that edge to hurry.
	minSupply = time.Second
	// leadShare of a lead that has lasted for leadTime becomes cushion.
	leadShare = 0.8
	leadTime  = 500 * time.Millisecond
)

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }

// liveEdge places the trailing edge for a source that sets the pace itself: a
// fixed latency behind the time at which its least punctual frames arrive.
type liveEdge struct {
	lateness [2]time.Duration // the worst arrival time minus stream time: lately, and before that
	since    time.Duration    // when lateness[0] began
	offset   time.Duration    // from stream time to the time at which the latency starts to run
	updated  time.Duration
}

func (l *liveEdge) start(now, at time.Duration) {
	*l = liveEdge{lateness: [2]time.Duration{now - at, now - at}, since: now, offset: now - at, updated: now}
}

func (l *liveEdge) arrive(now, at time.Duration) {
	if now-l.since >= jitterMemory {
		l.lateness, l.since = [2]time.Duration{now - at, l.lateness[0]}, now
	}
	l.lateness[0] = max(l.lateness[0], now-at)
}

func (l *liveEdge) trailing(now, latency time.Duration) time.Duration {
	if now > l.updated {
		l.offset -= scale(now-l.updated, catchUpRate)
		l.updated = now
	}
	l.offset = max(l.offset, l.lateness[0], l.lateness[1])
	return now - l.offset - latency
}

// fileEdges places the edges for a source that can be read ahead.
//
// A receiver starts its clock with the first frame, so a frame that expires just
// when it is due there comes late by the time that it spends on the link. The
// trailing edge therefore gets ahead of playback by a cushion. But a receiver
// whose buffer is full pushes back just as a slow link does. So the window and
// the cushion first grow only into a lead that cost nothing, and skim for more
// once packets expire anyway.
type fileEdges struct {
	origin  time.Duration // when stream time 0 plays
	cushion time.Duration // from playback to the trailing edge
	reach   time.Duration // the longest lead over playback that has lasted
	updated time.Duration

	losing  bool          // something has expired
	skimmed time.Duration // the time since then

	lead, leadSince time.Duration // the shortest lead of late, and since when
}

func (f *fileEdges) start(now, at time.Duration) {
	*f = fileEdges{origin: now - at, cushion: -grace, updated: now, leadSince: now}
}

// starved stops playback for as much of an idle time as a frame came too late.
func (f *fileEdges) starved(now, at, idle time.Duration) {
	f.origin += min(max(now-f.origin+f.cushion+grace-at, 0), idle)
}

// ahead notes that all before a time has been sent. Only a part of a lead
// becomes cushion, since what a buffer holds varies with the stream's rate.
func (f *fileEdges) ahead(now, at time.Duration, c *Config) {
	lead := at - (now - f.origin)
	if f.lead = min(f.lead, lead); now-f.leadSince < leadTime {
		return
	}
	if !f.losing {
		f.reach = max(f.reach, f.lead)
	}
	if c.Cushion > 0 {
		f.cushion = max(f.cushion, min(scale(f.lead-grace, leadShare)-grace, c.Cushion))
	}
	f.lead, f.leadSince = lead, now
}

func (f *fileEdges) edges(now, newest time.Duration, c *Config) (trailing, leading time.Duration) {
	playing, step := now-f.origin, min(max(now-f.updated, 0), minSupply)
	if f.losing {
		f.skimmed += step
		if c.Cushion > 0 && newest-(playing+f.cushion) > minSupply {
			switch {
			case f.cushion < linkDelay:
				f.cushion = min(f.cushion+scale(step, rescueRate), linkDelay)
			case f.cushion <= c.Cushion/2:
				f.cushion += scale(step, catchUpRate)
			default:
				f.cushion += scale(step, catchUpRate/2)
			}
		}
	}
	f.updated, f.cushion = now, min(f.cushion, c.Cushion)
	trailing = playing + f.cushion
	skim := Skim(f.skimmed, packet.MaxTime)
	return trailing, min(max(playing+f.reach+skim, trailing+grace+skim/2), trailing+c.Size)
}
