package drop

import (
	"math"
	"sort"
	"time"
)

const (
	// horizon is how far a forecast reaches.
	horizon = 3 * time.Second
	// minPeriod is the least that is repeated to stand in for frames to come.
	minPeriod = time.Second
	// tolerance is how far a span may be from the bitrate, in seconds: 4.6%.
	tolerance = 0.185
	// planTolerance is the same for a span that ends later, and guessTolerance
	// for one that ends in repeated frames. They leave a margin for surprises.
	planTolerance  = 0.16
	guessTolerance = 0.14
	// minBurst and maxBurst bound how far the stream may get ahead of the
	// bitrate, and at its start fall behind, in seconds. The rest of the span pays
	// for a burst, so it may take only burstShare of what the bases leave free.
	minBurst   = 0.55
	maxBurst   = 1.2
	burstShare = 0.33
	// rounding is how far timestamps may be from the frame period's multiples.
	rounding = time.Millisecond
	// firstKeyShare is what a key frame gets when nothing else is known, in seconds.
	firstKeyShare = 0.2
	// lastShare is the share of a whole stream's budget that may be left owing at its end.
	lastShare = 0.02
)

// step is a run to come, with bounds on the bytes passed from now on.
type step struct {
	run    *run
	doomed bool
	// least holds before the run and most after it.
	least, most int
	// ceiling is most by the span alone, however uneven that leaves the stream.
	ceiling int
}

// forecast is the next seconds of the stream and the budget for them.
type forecast struct {
	steps  []step
	budget int
}

// bounds works out the steps' bounds, in order of time.
type bounds struct {
	*control
	bytesPerSecond float64
	now            time.Duration
	oldest         int     // the first decided run that is still in the span
	past           float64 // the cost of the decided runs from there on
	mandatory      float64
	bases          float64
	burst          float64
	previous       time.Duration
}

func (f *forecast) build(c *control, bytesPerSecond float64, open bool) {
	known := c.runs
	if open {
		known = known[:len(known)-1]
	}
	now := known[c.decided].at
	b := bounds{control: c, bytesPerSecond: bytesPerSecond, now: now, previous: now, oldest: c.decided}
	for b.oldest > 0 && known[b.oldest-1].at >= max(now-span-rounding, c.since) {
		b.oldest--
		b.past += known[b.oldest].cost
	}
	b.burst = burst(known, bytesPerSecond)
	f.steps = f.steps[:0]
	for i := c.decided; i < len(known) && known[i].at < now+span; i++ {
		allowed := planTolerance
		if i == c.decided {
			allowed = tolerance
		}
		f.steps = append(f.steps, b.step(&known[i], known[i].at, allowed))
		f.steps[len(f.steps)-1].doomed = known[i].doomed
	}
	end := min(c.end, now+span)
	if c.ended {
		f.steps = append(f.steps, b.step(&nothing, end, planTolerance))
	} else if end < now+horizon {
		end = f.guess(&b, known, end)
	}
	f.budget = b.bytes((end - now).Seconds() - c.debt)
	if c.ended {
		f.spareLastFrames(c.cutoff, b.bytes(min(lastShare*(end-c.since).Seconds(), maxDebt)))
	}
}

// spareLastFrames raises the budget by up to extra bytes to keep the cut-off, so
// that the last frames of a stream do not pay for all its debt. To keep whole
// frames it raises it twice as far.
func (f *forecast) spareLastFrames(cutoff rank, extra int) {
	steady, bases := 0, 0
	for _, s := range f.steps {
		steady, bases = steady+s.run.bytes(cutoff), bases+s.run.baseBytes(cutoff)
	}
	f.budget = max(f.budget, min(steady, f.budget+extra), min(bases, f.budget+2*extra))
}

// nothing stands at the end of the stream, for the last span to end in.
var nothing run

// burst returns how uneven the stream may be, by the bases of the latest runs.
func burst(known []run, bytesPerSecond float64) float64 {
	bases, from := 0, known[len(known)-1].at-minPeriod
	if from < known[0].at-minPeriod/2 {
		return minBurst
	}
	for i := len(known) - 1; i >= 0 && known[i].at > from; i-- {
		if known[i].hasBase {
			bases += int(known[i].sizes[0])
		}
	}
	taken := float64(bases) / bytesPerSecond / (minPeriod + min(from-known[0].at, 0)).Seconds()
	return min(max(burstShare*(1-taken)*span.Seconds(), minBurst), maxBurst)
}

// guess adds repeats of the latest runs, and returns the time at which they end.
func (f *forecast) guess(b *bounds, known []run, end time.Duration) time.Duration {
	pattern, period := repeatable(known)
	if period <= 0 {
		return max(end, b.now+time.Duration(firstKeyShare*float64(time.Second)))
	}
	for shift := period; ; shift += period {
		for i := range pattern {
			at := pattern[i].at + shift
			if at >= b.now+horizon || len(f.steps) > 2*MaxHeldFrames {
				return at
			}
			f.steps = append(f.steps, b.step(&pattern[i], at, guessTolerance))
		}
	}
}

// repeatable returns the latest runs and the period at which to repeat them:
// whole groups of pictures where there are any, so that key frames fall due when
// they really do, and otherwise what followed the key frame.
func repeatable(known []run) ([]run, time.Duration) {
	newest := known[len(known)-1].at
	var period time.Duration
	lastKey := -1
	for i := len(known) - 1; i >= 0 && period < minPeriod; i-- {
		switch {
		case !known[i].key:
		case lastKey < 0:
			lastKey = i
		case known[lastKey].at-known[i].at <= span:
			period = known[lastKey].at - known[i].at
		}
	}
	if period == 0 || newest-known[lastKey].at > 2*period {
		period = min(newest-known[max(lastKey, 0)].at, minPeriod)
	}
	first := sort.Search(len(known), func(i int) bool { return known[i].at > newest-period })
	return known[first:], period
}

func (b *bounds) bytes(seconds float64) int {
	return int(math.Min(seconds*b.bytesPerSecond, math.MaxInt32))
}

// forget takes the runs before a time out of the span.
func (b *bounds) forget(before time.Duration) {
	for ; b.oldest < b.decided && b.runs[b.oldest].at < before; b.oldest++ {
		b.past -= b.runs[b.oldest].cost
	}
}

func (b *bounds) step(r *run, at time.Duration, tolerance float64) step {
	b.forget(at - span - rounding)
	least := span.Seconds() - tolerance - b.past
	b.forget(at - span + rounding)
	most := span.Seconds() + tolerance - b.past
	ceiling := most
	if elapsed := at - b.since; elapsed < span-rounding {
		least = elapsed.Seconds() - b.burst - b.past
	}
	b.mandatory += float64(r.bytes(always)) / b.bytesPerSecond
	paid := float64(at-b.now)/float64(time.Second) - b.debt
	if at-span < b.thin { // this span cannot be filled but by a burst
		least = min(least, paid+b.burst-minBurst-maxDebt/2)
	}
	// A burst is no reason to lose a frame that the latest cut-off would pass.
	b.bases += float64(r.baseBytes(b.cutoff)) / b.bytesPerSecond
	most = min(most, max(paid+b.burst+b.mandatory, b.bases))
	if at == b.previous { // the span that ends here is not complete yet
		least = 0
	}
	b.previous = at
	return step{run: r, least: b.bytes(least), most: b.bytes(most), ceiling: b.bytes(ceiling)}
}
