package restore

import (
	"math"
	"time"
)

const (
	// memory is how long the ratio of packet bytes to output bytes is averaged over.
	memory = 2 * time.Second
	// worthTelling is the change in the packet rate that is passed on.
	worthTelling = 0.003
	// maxRatio bounds the ratio both ways, for a stream that is mostly repeats
	// or mostly audio.
	maxRatio = 4
	// What a wrong ratio let through is made up for over repayment, by a change
	// in the rate of at most maxCorrection.
	repayment     = time.Second
	maxCorrection = 0.2
)

// Governor works out the packet rate that gives a wanted output rate. The two
// differ: layers are coded more tightly than MPEG, and repeats cost no packets.
type Governor struct {
	in, out float64 // recent bytes
	ratio   float64 // that the packets now coming were chosen by; 0 with no limit
	excess  float64 // output bytes beyond what the ratios foretold
	counted Stats
	told    uint64
}

// Update takes the Restorer's counts after a stretch of stream time. It returns
// the packet rate, in bits per second, and whether that is worth passing on.
func (g *Governor) Update(stats Stats, elapsed time.Duration, outputRate uint64) (rate uint64, changed bool) {
	fade := math.Exp(-elapsed.Seconds() / memory.Seconds())
	in, out := float64(stats.BytesIn-g.counted.BytesIn), float64(stats.BytesOut-g.counted.BytesOut)
	g.in, g.out, g.counted = g.in*fade+in, g.out*fade+out, stats
	if g.ratio > 0 {
		g.excess += out - in/g.ratio
	}

	// A little of a typical ratio steadies the first frames.
	const typical = 0.9
	prior := float64(outputRate) / 8 / 16
	budget := float64(outputRate) / 8 * repayment.Seconds()
	g.excess = min(max(g.excess, -maxCorrection*budget), maxCorrection*budget)
	if g.ratio = 0; outputRate > 0 {
		g.ratio = min(max((g.in+typical*prior)/(g.out+prior), 1.0/maxRatio), maxRatio) * (1 - g.excess/budget)
		rate = max(uint64(g.ratio*float64(outputRate)), 1)
	}
	if changed = math.Abs(float64(rate)-float64(g.told)) > worthTelling*float64(g.told); changed {
		g.told = rate
	}
	return rate, changed
}
