package layer

import (
	"math/bits"

	"github.com/gst-speg/gst-speg/internal/bitio"
	"github.com/gst-speg/gst-speg/internal/mpeg"
)

// symbolWriter writes symbols, and counts them while tables are being trained.
type symbolWriter struct {
	bitio.Writer
	tables *[Contexts]encodeTable
	counts *Counts
}

func (w *symbolWriter) code(context, symbol int) entry {
	if w.counts != nil {
		w.counts[context][symbol%symbols]++
	}
	return w.tables[context][symbol&(symbols-1)]
}

func (w *symbolWriter) symbol(context, symbol int) {
	c := w.code(context, symbol)
	w.Put(c.value(), c.length())
}

// planeWriter writes one plane of a frame.
type planeWriter struct {
	symbolWriter
	planeProgress
	plane int
}

// planeProgress is what a planeWriter carries from one macroblock to the next.
type planeProgress struct {
	idle        int // macroblocks in the run that is not written yet
	idleContext int
	lastCount   int
}

// Bounds on a macroblock in one plane: the bits of its blocks, and all its bytes.
const (
	maxPlaneBlocksBits = mpeg.MaxBlocks * 64 * (2*MaxCodeLength + levelEscapeBits + 1)
	maxPlaneMacroblock = maxPlaneBlocksBits/8 + 8
)

// skip takes a macroblock that has no coefficient in this plane or before it.
func (w *planeWriter) skip(intra int) {
	if w.idle == 0 {
		w.idleContext = patternContext(w.plane, intra, 0, w.lastCount)
	}
	if w.idle++; w.idle == maxIdle {
		w.endIdle()
	}
}

func (w *planeWriter) endIdle() {
	if w.idle > 0 {
		w.Reserve(2)
		w.symbol(w.idleContext, symbolIdle+w.idle-1)
		w.idle, w.lastCount = 0, 0
	}
}

// macroblock writes the plane of a macroblock that is not idle. Prior is the
// set of blocks that have coefficients from earlier planes.
func (w *planeWriter) macroblock(m *mpeg.Macroblock, c *sliced, prior uint8, blocks int) {
	intra, gain := intraIndex(m.Type), c.gain[w.plane]
	w.endIdle()
	w.Reserve(maxPlaneMacroblock)
	w.symbol(patternContext(w.plane, intra, prior, w.lastCount), int(gain%symbolIdle))
	if blocks > patternBlocks {
		w.symbol(chromaContext(w.plane, intra, prior), int(gain>>patternBlocks))
	}
	w.lastCount = bits.OnesCount8(gain % symbolIdle)
	if !accelerated || w.counts != nil {
		w.blocks(&m.Blocks, c, intra, gain, prior)
		return
	}
	var levels *encodeTable
	if w.plane == 0 {
		levels = &w.tables[levelContext(intra, 0)]
	}
	runs := &w.tables[runContexts+runFamily(w.plane, intra, 0)*familySize]
	w.Recent, w.Pos = writeBlocksBMI2(w.Pointer(), w.Recent, w.Pos, runs, levels, &m.Blocks, &c.bits[w.plane], &c.known, intra, gain, prior)
}

// blocks writes what the blocks gain, and then a bit for each coefficient that they had.
func (w *planeWriter) blocks(b *mpeg.Blocks, c *sliced, intra int, gain, prior uint8) {
	plane := &c.bits[w.plane]
	for left := gain; left != 0; left &= left - 1 {
		n := bitio.Lowest8(left)
		w.runs(runFamily(w.plane, intra, n), intra, plane[n]&^c.known[n], c.known[n], b.Sign[n])
		if w.plane == 0 {
			w.levels(intra, plane[n], &b.Level[n])
		}
	}
	for left := gain | prior; left != 0; left &= left - 1 {
		n := bitio.Lowest8(left)
		w.refine(c.known[n], plane[n])
		c.known[n] |= plane[n]
	}
}

// runs writes the places and signs of the coefficients that a block gains. A
// run counts only the places that earlier planes left empty.
func (w *planeWriter) runs(family uint, intra int, gain, prior, sign uint64) {
	activity, next, state := uint8(2*bits.OnesCount64(prior)), intra, w.State
	first := runContexts + int(family)*familySize
	for ; gain != 0; activity++ {
		at := bitio.Lowest(gain)
		rank := at - bits.OnesCount64(prior&(gain^(gain-1)))
		gain &= gain - 1
		last := int((gain - 1) &^ gain >> 63)
		c := w.code(first+runContext(activity, next), (rank-next)*2+last)
		state = w.PutAt(state, c.value()<<1|sign>>at&1, c.length()+1)
		next = rank + 1
	}
	w.State = state
}

// levels writes the levels of the coefficients that a block has in plane 0.
func (w *planeWriter) levels(intra int, mask uint64, level *[64]uint16) {
	for ; mask != 0; mask &= mask - 1 {
		at := bitio.Lowest(mask)
		value := int(level[at]>>(Planes-1)) - 1
		w.symbol(levelContext(intra, at), min(value, levelEscape))
		if value >= levelEscape {
			w.Put(uint64(value-levelEscape), levelEscapeBits)
		}
	}
}

// refine writes this plane's bit of each coefficient from an earlier plane, the
// highest place first.
func (w *planeWriter) refine(prior, plane uint64) {
	var (
		v uint64
		n uint
	)
	for ; prior != 0; prior, n = prior&(prior-1), n+1 {
		v |= uint64(anyBit(plane&prior&-prior)) << (n & 63)
	}
	if n > 32 {
		w.Put(v>>32, n-32)
		v, n = uint64(uint32(v)), 32
	}
	w.Put(v, n)
}
