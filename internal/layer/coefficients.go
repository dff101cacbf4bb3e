package layer

import (
	"github.com/gst-speg/gst-speg/internal/bitio"
	"github.com/gst-speg/gst-speg/internal/mpeg"
)

// masks has a bit for each coefficient of each block.
type masks [mpeg.MaxBlocks]uint64

// sliced is a macroblock's levels, cut into planes.
type sliced struct {
	// bits is set where a level has a plane's bit, and in plane 0 where it has any.
	bits [Planes]masks
	// known marks the coefficients that the planes written so far have brought.
	known masks
	// gain is the set of blocks that each plane brings coefficients to.
	gain [Planes]uint8
	// left is the weighted squared error that is left after each plane.
	left [Planes]uint32
}

// coefficients writes a macroblock's coefficients to the planes.
func (s *Splitter) coefficients() {
	m, c, intra := &s.m, &s.sliced, intraIndex(s.m.Type)
	luma, chroma := &s.weights[mpeg.InterLuma-intra], &s.weights[mpeg.IntraChroma+mpeg.InterLuma-intra]
	if accelerated {
		cutAVX2(c, &m.Blocks, m.Coded, luma, chroma, &squaredErrors[intra])
	} else {
		c.cut(&m.Blocks, m.Coded, luma, chroma, &squaredErrors[intra])
	}
	var prior uint8
	for plane, gain := range c.gain {
		if gain|prior == 0 {
			s.planes[plane].skip(intra)
			continue
		}
		s.planes[plane].macroblock(m, c, prior, s.picture.Blocks())
		prior |= gain
	}
	scale := float64(mpeg.Scale(m.Quantiser, s.picture.NonLinearScale))
	for plane := 1; plane < Planes; plane++ {
		s.report.Distortion[plane] += float64(int64(c.left[plane-1])-int64(c.left[plane])) * scale * scale
	}
}

// cut sets c, for the blocks that are coded.
func (c *sliced) cut(b *mpeg.Blocks, coded uint8, luma, chroma *weights, errors *errorTable) {
	c.gain, c.left = [Planes]uint8{}, [Planes]uint32{}
	for weights := luma; coded != 0; coded &= coded - 1 {
		n := bitio.Lowest8(coded)
		if n >= mpeg.LumaBlocks {
			weights = chroma
		}
		var bits0, bits1, bits2, bits3 uint64
		for mask := b.Mask[n]; mask != 0; mask &= mask - 1 {
			at, bit := bitio.Lowest(mask), mask&-mask
			level, weight := planeBits(b.Level[n][at]), uint32(weights[at])
			bits0 |= bit & -(level >> 3)
			bits1 |= bit & -(level >> 2 & 1)
			bits2 |= bit & -(level >> 1 & 1)
			bits3 |= bit & -(level & 1)
			c.left[0] += weight * uint32(errors[0][level])
			c.left[1] += weight * uint32(errors[1][level])
			c.left[2] += weight * uint32(errors[2][level])
		}
		c.bits[0][n], c.bits[1][n], c.bits[2][n], c.bits[3][n], c.known[n] = bits0, bits1, bits2, bits3, 0
		c.gain[0] |= anyBit(bits0) << n
		c.gain[1] |= anyBit(bits1&^bits0) << n
		c.gain[2] |= anyBit(bits2&^(bits0|bits1)) << n
		c.gain[3] |= anyBit(bits3&^(bits0|bits1|bits2)) << n
	}
}

// planeBits returns a level's bit for each plane, that of plane 0 highest.
func planeBits(level uint16) uint64 { return uint64(min(level, level&7|8)) & 15 }

func anyBit(v uint64) uint8 { return uint8((v | -v) >> 63) }
