package layer

import (
	"github.com/gst-speg/gst-speg/internal/bitio"
	"github.com/gst-speg/gst-speg/internal/mpeg"
)

// A level L stands for 2L half-steps of the quantiser in an intra block, and
// for 2L+1 in any other (7.4.2.3).
func halfSteps(level, intra int) int {
	if level == 0 {
		return 0
	}
	return 2*level + 1 - intra
}

// reconstruction says how to write levels that lack their lowest bits: as
// level<<shift + offset, with another quantiser.
type reconstruction struct {
	quantiser, shift, offset uint8
}

// doublings is how often the quantiser is doubled, by intra and by the number
// of missing planes. Doubling makes the stream smaller and puts a non-intra
// level in the middle of its interval. It would put an intra level at the low
// edge, so those keep some zero bits and get an offset in them.
var doublings = [2][Planes]uint8{{0, 1, 2, 3}, {0, 1, 0, 1}}

// reconstructions is indexed by q_scale_type, intra, missing planes and quantiser.
var reconstructions = func() (all [2][2][Planes][mpeg.MaxQuantiser + 1]reconstruction) {
	for scaleType := range all {
		for intra := range doublings {
			for missing, want := range doublings[intra] {
				for q := range uint8(mpeg.MaxQuantiser + 1) {
					code, done := doubled(q, want, scaleType == 1)
					shift := uint8(missing) - done
					all[scaleType][intra][missing][q] = reconstruction{code, shift, (1<<shift - 1) / 2}
				}
			}
		}
	}
	return all
}()

// doubled doubles a quantiser up to n times, as far as there is a code for it.
func doubled(q, n uint8, nonLinear bool) (code, done uint8) {
	code = q
	for next := q + 1; next <= mpeg.MaxQuantiser && done < n; next++ {
		if mpeg.Scale(next, nonLinear) == 2*mpeg.Scale(code, nonLinear) {
			code, done = next, done+1
		}
	}
	return code, done
}

func reconstructionFor(p *mpeg.Picture, intra, missing int, quantiser uint8) reconstruction {
	scaleType := 0
	if p.NonLinearScale {
		scaleType = 1
	}
	return reconstructions[scaleType][intra][missing][quantiser&mpeg.MaxQuantiser]
}

func (r reconstruction) apply(m *mpeg.Macroblock) {
	for left := m.Coded; left != 0 && r.shift != 0; left &= left - 1 {
		n := bitio.Lowest8(left)
		for mask := m.Mask[n]; mask != 0; mask &= mask - 1 {
			level := &m.Level[n][bitio.Lowest(mask)]
			*level = *level<<(r.shift&15) + uint16(r.offset)
		}
	}
}

// coarsest returns the first quantiser code, from q on, that is at least as
// coarse as the linear code floor.
func coarsest(p *mpeg.Picture, q, floor uint8) uint8 {
	for q < mpeg.MaxQuantiser && mpeg.Scale(q, p.NonLinearScale) < mpeg.Scale(floor, false) {
		q++
	}
	return q
}

// requantise gives a macroblock the levels of a coarser quantiser: the nearest
// in an intra block, and elsewhere those of an encoder's dead zone.
func requantise(p *mpeg.Picture, m *mpeg.Macroblock, from, to uint8) {
	intra, fine, coarse := intraIndex(m.Type), mpeg.Scale(from, p.NonLinearScale), mpeg.Scale(to, p.NonLinearScale)
	for left := m.Coded; left != 0; left &= left - 1 {
		n := bitio.Lowest8(left)
		for mask := m.Mask[n]; mask != 0; mask &= mask - 1 {
			at := bitio.Lowest(mask)
			level := (halfSteps(int(m.Level[n][at]), intra)*fine + intra*(coarse-1)) / (2 * coarse)
			if m.Level[n][at] = uint16(level); level == 0 {
				m.Mask[n] &^= 1 << at
			}
		}
		if m.Mask[n] == 0 {
			m.Coded &^= 1 << n
		}
	}
}
