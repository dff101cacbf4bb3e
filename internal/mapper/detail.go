package mapper

import (
	"math"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// A frame's error shows again in those that depend on it, less with every
	// prediction: in n of them, inheritance * n^fading times. bench/quality is
	// the measure that these were chosen by.
	inheritance, fading = 0.5, 0.7
	// headerSize is about what a refinement's header adds to it, in bytes.
	headerSize = 12

	// Worth is the base-2 logarithm of the error removed per byte. Its
	// histogram has worthBins bins, binsPerOctave to a doubling, from 0.
	binsPerOctave = 4
	worthBins     = 32 * binsPerOctave
	// worthMemory is the time, in seconds, over which the histogram forgets.
	worthMemory = 10
	// tailShare of the scale is spread over tailOctaves on either side of the
	// mean worth, so that a scene unlike any before it still gets an order.
	tailShare   = 0.1
	tailOctaves = 3
)

// detailOrder decides in which order a stream's refinements are dropped. A
// refinement's place is the share of the recent refinement bytes that are
// worth more. That scale moves slowly, so equal worth gets equal priority on
// both sides of any window's edge.
type detailOrder struct {
	bytes [worthBins]float64
	total float64
	sum   float64 // of the worth of every byte
}

// observe adds the frames that came into view to the histogram.
func (o *detailOrder) observe(waiting []*entry, frames *frameOrder, rate float64) {
	first := len(waiting)
	for first > 0 && (waiting[first-1].picture == nil || !waiting[first-1].picture.counted) {
		first--
	}
	for _, e := range waiting[first:] {
		p := e.picture
		if p == nil {
			continue
		}
		p.counted = true
		if len(e.Layers) < 2 {
			continue
		}
		dependents := 0
		if p.reference {
			dependents = frames.lengthOf(p.group, rate) - p.position - 1
		}
		o.fade(math.Exp(-1 / (rate * worthMemory)))
		worth := worthOf(e, dependents)
		for i := 1; i < len(e.Layers); i++ {
			size := float64(e.sizes[i] + headerSize)
			o.bytes[int(worth[i]*binsPerOctave)] += size
			o.total += size
			o.sum += size * worth[i]
		}
	}
}

func (o *detailOrder) fade(factor float64) {
	// Arithmetic on the tiny values that fading ends in is slow.
	const negligible = 1e-6
	for i, size := range &o.bytes {
		if o.bytes[i] = size * factor; size < negligible {
			o.bytes[i] = 0
		}
	}
	o.total *= factor
	o.sum *= factor
}

// kept returns, for each refinement of a frame, the share of the detail that
// is left once it is dropped.
func (o *detailOrder) kept(e *entry, dependents int, order Order) (kept [packet.MaxLayers]float64) {
	if order == Even {
		for i := 1; i < len(e.Layers); i++ {
			kept[i] = 1 - (float64(coarseness(e.Base(), i)+1)-stagger(e.Number))/(packet.MaxLayers-1)
		}
		return kept
	}
	worth := worthOf(e, dependents)
	for i := 1; i < len(e.Layers); i++ {
		kept[i] = o.above(worth[i])
	}
	return kept
}

// above returns the share of the scale that lies above a worth; never 0 or 1.
func (o *detailOrder) above(worth float64) float64 {
	bin, within := math.Modf(worth * binsPerOctave)
	bytes := o.bytes[int(bin)] * (1 - within)
	for _, size := range o.bytes[int(bin)+1:] {
		bytes += size
	}
	tail := 0.5 - math.Atan((worth-o.sum/o.total)/tailOctaves)/math.Pi
	return (1-tailShare)*min(bytes/o.total, 1) + tailShare*tail
}

// worthOf returns the worth of each refinement of a frame. A layer that is
// worth less than the one above it is the price of that one, so the two share
// their worth.
func worthOf(e *entry, dependents int) (worth [packet.MaxLayers]float64) {
	weight := 1 + inheritance*math.Pow(float64(dependents), fading)
	for first := 1; first < len(e.Layers); {
		var removed, size, best float64
		last := first
		for i := first; i < len(e.Layers); i++ {
			removed += float64(e.Layers[i].Distortion)
			size += float64(e.sizes[i] + headerSize)
			if removed/size > best {
				best, last = removed/size, i
			}
		}
		for ; first <= last; first++ {
			worth[first] = min(math.Log2(1+weight*best), (worthBins-0.5)/binsPerOctave)
		}
	}
	return worth
}
