package profile

import (
	"math"
	"time"
)

// Luma is the luma plane of a decoded frame.
type Luma struct {
	PTS                   time.Duration
	Width, Height, Stride int
	Samples               []byte
}

// Meter compares a thinned stream's frames with the full stream's.
type Meter struct {
	// Next replaces a frame with the thinned stream's next, and may reuse its
	// samples. It reports whether there is one.
	Next func(*Luma) bool

	current, coming Luma
	started, more   bool
	shown, screen   meanError
}

// sameTime is how far apart two decoders' timestamps for one frame may be.
const sameTime = time.Millisecond

// Compare takes the full stream's next frame, in display order.
func (m *Meter) Compare(full *Luma) {
	if !m.started {
		m.started, m.more = true, m.Next(&m.coming)
	}
	fresh := m.more && m.coming.PTS <= full.PTS+sameTime
	if fresh {
		m.current, m.coming = m.coming, m.current
		m.more = m.Next(&m.coming)
	}
	if m.current.Width != full.Width || m.current.Height != full.Height {
		return
	}
	sum, samples := squaredError(&m.current, full), full.Width*full.Height
	m.screen.add(sum, samples)
	if fresh {
		m.shown.add(sum, samples)
	}
}

func squaredError(a, b *Luma) (sum int) {
	for y := range a.Height {
		rowA, rowB := a.Samples[y*a.Stride:][:a.Width], b.Samples[y*b.Stride:][:a.Width]
		for x, sample := range rowA {
			d := int(sample) - int(rowB[x])
			sum += d * d
		}
	}
	return sum
}

type meanError struct{ sum, samples float64 }

func (e *meanError) add(sum, samples int) {
	e.sum += float64(sum)
	e.samples += float64(samples)
}

func (e *meanError) psnr() *float64 {
	if e.sum == 0 {
		return nil
	}
	return new(10 * math.Log10(255*255*e.samples/e.sum))
}
