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
)

// Governor works out the packet rate that gives a wanted output rate. The two
// differ: layers are coded more tightly than MPEG, and repeats cost no packets.
type Governor struct {
	in, out float64 // recent bytes
	counted Stats
	told    uint64
}

// Update takes the Restorer's counts after a stretch of stream time. It returns
// the packet rate, in bits per second, and whether that is worth passing on.
func (g *Governor) Update(stats Stats, elapsed time.Duration, outputRate uint64) (rate uint64, changed bool) {
	fade := math.Exp(-elapsed.Seconds() / memory.Seconds())
	g.in = g.in*fade + float64(stats.BytesIn-g.counted.BytesIn)
	g.out = g.out*fade + float64(stats.BytesOut-g.counted.BytesOut)
	g.counted = stats

	// A little of a typical ratio steadies the first frames.
	const typical = 0.9
	prior := float64(outputRate) / 8 / 16
	if outputRate > 0 {
		ratio := min(max((g.in+typical*prior)/(g.out+prior), 1.0/maxRatio), maxRatio)
		rate = max(uint64(ratio*float64(outputRate)), 1)
	}
	if changed = math.Abs(float64(rate)-float64(g.told)) > worthTelling*float64(g.told); changed {
		g.told = rate
	}
	return rate, changed
}
