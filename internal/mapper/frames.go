package mapper

import (
	"cmp"
	"math"
	"slices"

	"github.com/gst-speg/gst-speg/internal/policy"
)

const (
	// maxFreeze is the longest that a picture stays up, in seconds, in video
	// that counts as steady.
	maxFreeze = 0.25
	// almostAll keeps a frame's loss above none, which would give it level 0.
	almostAll = 1 - 1e-6
)

// frameOrder decides in which order a stream's frames are dropped. The runs of
// frames between those of a group's spine go first, evenly; then the spine,
// from its end; and last the frames that start groups, evenly again. A frame's
// place is a share of the frame rate, so it means the same in every window.
type frameOrder struct {
	structure
	run          []*picture // the mapped frames of the run under way
	runs, spines uint64     // how many have been staggered
	lastRun      int        // the length of the run before
	scratch      []*picture
}

// place is where a frame stands in the order.
type place struct {
	// left is the share of the frames that is left once this one is dropped.
	left float64
	// steady is the least share of the frames that makes for steady video.
	steady float64
	// dependents is the number of frames that are expected to need this one.
	dependents int
}

// next places the oldest picture in view, and takes it out of view. The rates
// are the stream's own and that of playback, in frames per second.
func (o *frameOrder) next(ownRate, rate float64) place {
	p := o.view[0]
	g, length := p.group, o.lengthOf(p.group, ownRate)
	rest := o.findSpine()
	spine := g.spine
	for _, later := range rest {
		if later.spine {
			spine++
		}
	}
	spineShare := float64(spine) / float64(g.mapped+len(rest))

	at := place{dependents: o.dependents()}
	if p.spine {
		o.endRun()
		if g.spine == 1 {
			// Groups of one frame must not take turns from those that have a spine to cut.
			g.offset = stagger(o.spines)
			o.spines++
		}
		at.left = (float64(g.spine) + g.offset) / float64(length)
		at.steady = steadyOnSpine(length, spineShare, rate)
		at.dependents += length - g.length
		g.spine++
	} else {
		rank, size := o.rankInRun(rest)
		at.left = spineShare + (1-spineShare)*(float64(rank)+stagger(o.runs))/float64(size)
		at.steady = steadyInRun(size, spineShare, rate)
		if o.run = append(o.run, p); len(o.run) == maxRun {
			o.endRun()
		}
	}
	keys := o.keyShare(length)
	at.left, at.steady = min(acrossGroups(at.left, length, keys), almostAll), acrossGroups(at.steady, length, keys)
	if keys*rate > policy.SteadyRate && float64(length) <= maxFreeze*rate {
		// Whole groups can go. Their spacing is not quite even, hence the margin.
		at.steady = (policy.SteadyRate + 1) / rate
	}
	g.mapped++
	o.view[0], o.view = nil, o.view[1:]
	return at
}

// acrossGroups turns a share of one group into a share of the stream, of which
// the groups' first frames make the share keys. So the first frame of a short
// group outlasts the other frames of a long one.
func acrossGroups(share float64, length int, keys float64) float64 {
	frames := share * float64(length)
	if frames <= 1 || length == 1 {
		return frames * keys
	}
	return keys + (1-keys)*(frames-1)/float64(length-1)
}

func (o *frameOrder) endRun() {
	if len(o.run) > 0 {
		o.lastRun, o.run = len(o.run), o.run[:0]
		o.runs++
	}
}

// rankInRun returns how many frames of its run outlast the first of rest, and
// the run's length. References outlast the others.
func (o *frameOrder) rankInRun(rest []*picture) (rank, size int) {
	p, run := rest[0], append(o.scratch[:0], o.run...)
	ended := p.group.closed
	for _, later := range rest {
		if later.spine || len(run) == maxRun {
			ended = true
			break
		}
		run = append(run, later)
	}
	o.scratch = run
	if size = len(run); !ended {
		size = max(size, o.lastRun)
	}
	slices.SortStableFunc(run, func(a, b *picture) int { return cmp.Compare(a.pts, b.pts) })
	ranks := keepRanks()[size]
	own := ranks[slices.Index(run, p)]
	for i, other := range ranks {
		reference := i < len(run) && run[i].reference
		if reference && !p.reference || reference == p.reference && other < own {
			rank++
		}
	}
	return rank, size
}

// steadyOnSpine returns the share of a group that a whole number of its spine's
// frames make, enough for the steady rate and to end in no long freeze.
func steadyOnSpine(length int, spineShare, rate float64) float64 {
	frames := float64(length)
	forRate := policy.SteadyRate * frames / rate
	forFreeze := (frames-maxFreeze*rate)*spineShare + 1
	return math.Ceil(max(forRate, forFreeze)) / frames
}

// steadyInRun returns the share that the spine and a whole number of frames
// from each run make, enough for the steady rate.
func steadyInRun(size int, spineShare, rate float64) float64 {
	step := (1 - spineShare) / float64(size)
	return spineShare + step*math.Ceil(max(policy.SteadyRate/rate-spineShare, 0)/step)
}
