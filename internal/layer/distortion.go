package layer

import (
	"math"

	"github.com/gst-speg/gst-speg/internal/mpeg"
)

// weights is a quantiser matrix in scan order, squared. They saturate, so that
// a macroblock's weighted errors add up within 32 bits.
type weights [64]int16

func (w *weights) set(m *mpeg.Matrix, alternateScan bool) {
	for at, v := range m.InScan(alternateScan) {
		w[at] = int16(min(int(v)*int(v), math.MaxInt16))
	}
}

// halfStep is what dequantising divides by (7.4.2.3). The DCT is orthonormal,
// so squared error in coefficients is squared error in samples.
const halfStep = 32

// errorTable is a coefficient's squared error, in half-steps, after each plane
// but the last. It is indexed by planeBits, since levels of 8 and more differ
// only in their low three bits.
type errorTable [Planes - 1][16]uint8

// squaredErrors is indexed by intra.
var squaredErrors = func() (all [2]errorTable) {
	for intra := range all {
		for plane := range all[intra] {
			missing := Planes - 1 - plane
			done := int(doublings[intra][missing])
			for level := range all[intra][plane] {
				kept := level >> missing << (missing - done)
				if kept != 0 {
					kept += (1<<(missing-done) - 1) / 2
				}
				e := halfSteps(level, intra) - halfSteps(kept, intra)<<done
				all[intra][plane][level] = uint8(e * e)
			}
		}
	}
	return all
}()
