package layer

import "github.com/gst-speg/gst-speg/internal/mpeg"

// weights is a quantiser matrix in scan order, squared.
type weights [64]uint32

func (w *weights) set(m *mpeg.Matrix, alternateScan bool) {
	for at, v := range m.InScan(alternateScan) {
		w[at] = uint32(v) * uint32(v)
	}
}

// halfStep is what dequantising divides by (7.4.2.3). The DCT is orthonormal,
// so squared error in coefficients is squared error in samples.
const halfStep = 32

// gains is the squared error, in half-steps, that each refinement plane removes
// from a coefficient. It is indexed by intra and by gainIndex.
var gains = func() (all [2][16][Planes]int32) {
	for intra := range all {
		for level := range all[intra] {
			squaredError := func(missing int) int32 {
				done := int(doublings[intra][missing])
				kept := level >> missing << (missing - done)
				if kept != 0 {
					kept += (1<<(missing-done) - 1) / 2
				}
				e := halfSteps(level, intra) - halfSteps(kept, intra)<<done
				return int32(e * e)
			}
			for plane := 1; plane < Planes; plane++ {
				all[intra][level][plane] = squaredError(Planes-plane) - squaredError(Planes-1-plane)
			}
		}
	}
	return all
}()

// gainIndex uses that levels of 8 and more differ only in their low three bits.
func gainIndex(level uint16) uint { return uint(min(level, level&7|8)) & 15 }
