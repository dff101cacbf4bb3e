package layer

import (
	"math/bits"

	"github.com/gst-speg/gst-speg/internal/bitio"
	"github.com/gst-speg/gst-speg/internal/mpeg"
)

// planeReader is the inverse of planeWriter.
type planeReader struct {
	bitio.Reader
	tables    *decodeTables
	plane     int
	idle      int
	lastCount int
}

func readSymbol(r *bitio.Reader, tables *decodeTables, context int) int {
	e := tables.lookup(context, r.Window())
	r.Pos += e.length()
	return int(e.value())
}

// ones is what levels start as: a coefficient is 1 in the plane that brings it.
var ones = func() (levels [mpeg.MaxBlocks][64]uint16) {
	for n := range levels {
		for at := range levels[n] {
			levels[n][at] = 1
		}
	}
	return levels
}()

// macroblock adds the plane to a macroblock that is not idle.
func (r *planeReader) macroblock(m *mpeg.Macroblock, blocks int) {
	intra, prior := intraIndex(m.Type), m.Coded
	symbol := readSymbol(&r.Reader, r.tables, patternContext(r.plane, intra, prior, r.lastCount))
	if symbol >= symbolIdle {
		r.idle, r.lastCount = symbol-symbolIdle, 0
		return
	}
	gain := uint8(symbol)
	r.lastCount = bits.OnesCount8(gain)
	if blocks > patternBlocks {
		gain |= uint8(readSymbol(&r.Reader, r.tables, chromaContext(r.plane, intra, prior))) << patternBlocks
	}
	m.Coded |= gain
	if !accelerated {
		r.blocks(&m.Blocks, intra, gain, prior)
		return
	}
	var levels *symbolTable
	if r.plane == 0 {
		levels = &r.tables.symbols[levelContext(intra, 0)]
	}
	span, pos := r.Span()
	r.Pos = r.Pos&^7 + readBlocksAVX2(span.Pointer(), pos, &r.tables.runs[runFamily(r.plane, intra, 0)], levels, &m.Blocks, intra, gain, prior)
}

// blocks reads what the blocks gain, and then a bit for each coefficient that they had.
func (r *planeReader) blocks(m *mpeg.Blocks, intra int, gain, prior uint8) {
	if prior == 0 {
		m.Level = ones
	}
	var gained, signs masks
	for left := gain; left != 0; left &= left - 1 {
		n := bitio.Lowest8(left)
		gained[n], signs[n] = r.runs(&r.tables.runs[runFamily(r.plane, intra, n)], intra, m.Mask[n])
		if r.plane == 0 {
			r.levels(intra, gained[n], &m.Level[n])
		}
	}
	for left := prior; left != 0; left &= left - 1 {
		n := bitio.Lowest8(left)
		gained[n], signs[n] = r.refine(m.Mask[n], &m.Level[n], gained[n], signs[n])
	}
	for n := range mpeg.MaxBlocks {
		m.Mask[n] |= gained[n]
		m.Sign[n] |= signs[n]
	}
}

// runs returns the coefficients that a block gains and their signs, by rank
// among the places that earlier planes left empty.
func (r *planeReader) runs(t *runTables, intra int, prior uint64) (gain, sign uint64) {
	span, pos := r.Span()
	activity := uint8(2 * bits.OnesCount64(prior))
	for next := uint(intra); next < 64; activity++ {
		window, context := span.At(pos), (t.activity[activity]+t.position[next])%familySize
		m := &t.quick[context][window>>(64-quickBits)]
		if m.length == 0 {
			m = &t.long[context][^window>>(64-MaxCodeLength)%maxLong]
		}
		next += uint(m.run)
		gain |= 1 << (next & 63)
		sign |= window << (m.length & 63) >> 63 << (next & 63)
		pos, next = pos+uint(m.length)+1, next+1
	}
	r.Pos = r.Pos&^7 + pos
	return gain, sign
}

func (r *planeReader) levels(intra int, mask uint64, level *[64]uint16) {
	for ; mask != 0; mask &= mask - 1 {
		at := bitio.Lowest(mask)
		value := readSymbol(&r.Reader, r.tables, levelContext(intra, at))
		if value == levelEscape {
			value += r.Int(levelEscapeBits)
		}
		level[at] = uint16(value + 1)
	}
}

// refine adds a bit to each coefficient from an earlier plane. On the same walk
// it turns gain and sign from ranks into places, by opening a gap at each.
func (r *planeReader) refine(prior uint64, level *[64]uint16, gain, sign uint64) (uint64, uint64) {
	n := uint(bits.OnesCount64(prior))
	var v uint64
	if n > 32 {
		v, n = r.Read(n-32)<<32, 32
	}
	v |= r.Read(n)
	for ; prior != 0; prior &= prior - 1 {
		at, above := bitio.Lowest(prior), prior|-prior
		level[at] = level[at]<<1 | uint16(v&1)
		v >>= 1
		gain += gain & above
		sign += sign & above
	}
	return gain, sign
}
