package layer

import (
	"github.com/gst-speg/gst-speg/internal/bitio"
	"github.com/gst-speg/gst-speg/internal/mpeg"
)

// significance holds, for each plane, the coefficients that are not zero once
// it is there. It starts with a row for "before any plane".
type significance [Planes + 1][mpeg.MaxBlocks]uint64

// coefficients writes a macroblock's coefficients to the planes.
func (s *Splitter) coefficients() {
	var (
		known   significance
		gain    [Planes]uint8
		removed [Planes]int64
		prior   uint8
	)
	m, intra := &s.m, intraIndex(s.m.Type)
	for left := m.Coded; left != 0; left &= left - 1 {
		n := bitio.Lowest8(left)
		var over3, over7 uint64
		if m.Large[n] != 0 {
			over3, over7 = classify(m.Large[n], &m.Level[n], s.weightsFor(intra, n), &gains[intra&1], &removed)
		}
		known[1][n], known[2][n], known[3][n], known[4][n] = over7, over3, m.Large[n], m.Mask[n]
		gain[0] |= anyBit(over7) << n
		gain[1] |= anyBit(over3^over7) << n
		gain[2] |= anyBit(m.Large[n]^over3) << n
		gain[3] |= anyBit(m.Mask[n]^m.Large[n]) << n
	}
	var gainedWeight int64
	for plane := range Planes {
		if gain[plane]|prior == 0 {
			s.planes[plane].skip(intra)
			continue
		}
		gainedWeight = s.plane(&s.planes[plane], gain[plane], prior, &known[plane], &known[plane+1])
		prior |= gain[plane]
	}
	// What the last plane gains are the levels of 1, which classify never sees.
	removed[Planes-1] += gainedWeight * int64(gains[intra&1][1][Planes-1])
	scale := float64(mpeg.Scale(m.Quantiser, s.picture.NonLinearScale))
	for plane := 1; plane < Planes; plane++ {
		s.report.Distortion[plane] += float64(removed[plane]) * scale * scale
	}
}

func anyBit(v uint64) uint8 { return uint8((v | -v) >> 63) }

func (s *Splitter) weightsFor(intra, block int) *weights {
	return &s.weights[(block/mpeg.LumaBlocks*mpeg.IntraChroma+mpeg.InterLuma-intra)&3]
}

// classify finds the levels above 3 and above 7 among the large ones, and adds
// up the error that each plane removes from those.
func classify(large uint64, level *[64]uint16, weights *weights, gains *[16][Planes]int32, removed *[Planes]int64) (over3, over7 uint64) {
	for ; large != 0; large &= large - 1 {
		at, bit := bitio.Lowest(large), large&-large
		over3 |= bit & uint64((3-int64(level[at]))>>63)
		over7 |= bit & uint64((7-int64(level[at]))>>63)
		gain, weight := &gains[gainIndex(level[at])], int64(weights[at])
		removed[1] += weight * int64(gain[1])
		removed[2] += weight * int64(gain[2])
		removed[3] += weight * int64(gain[3])
	}
	return over3, over7
}

// plane writes one plane of a macroblock, and returns the summed weight of the
// coefficients that it gains.
func (s *Splitter) plane(w *planeWriter, gain, prior uint8, before, after *[mpeg.MaxBlocks]uint64) (weight int64) {
	m, intra := &s.m, intraIndex(s.m.Type)
	w.pattern(intra, gain, prior, s.picture.Blocks())
	for ; gain != 0; gain &= gain - 1 {
		n := bitio.Lowest8(gain)
		weight += int64(w.runs(runFamily(w.plane, intra, n), intra, after[n]^before[n], before[n], m.Sign[n], s.weightsFor(intra, n)))
		if w.plane == 0 {
			w.levels(intra, after[n], &m.Level[n])
		}
	}
	for ; prior != 0; prior &= prior - 1 {
		n := bitio.Lowest8(prior)
		w.refine(before[n], &m.Level[n])
	}
	return weight
}
