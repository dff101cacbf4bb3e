package mpeg

import "github.com/gst-speg/gst-speg/internal/bitio"

// MaxBlocks is the number of blocks in a 4:2:2 macroblock.
const MaxBlocks = 8

// LumaBlocks is the number of blocks that come before the chroma blocks.
const LumaBlocks = 4

// MaxMacroblockSize bounds a coded macroblock in bytes, after its address: the
// longest escape for every coefficient, and the longest header.
const MaxMacroblockSize = MaxBlocks*(64*28/8+4) + 32

// Blocks holds a macroblock's coefficients, except intra DC. Bit p of a mask
// and element p of Level stand for the coefficient at position p of the scan.
type Blocks struct {
	// Mask marks the coefficients that are not zero, and Sign the negative ones.
	Mask, Sign [MaxBlocks]uint64
	// Level holds the magnitudes, where Mask is set.
	Level [MaxBlocks][64]uint16
	// Quirks lists the coefficients that are not coded the shortest way, in order.
	Quirks []Quirk
}

// Quirk is a coefficient that is coded as an escape although it need not be.
type Quirk struct {
	// Index is the block's number times 64, plus the position.
	Index uint16
	// Long is set for MPEG-1's 28-bit escape where the 20-bit one would do.
	Long bool
}

// tablesFor returns the tables for a block's first and later coefficients, and
// the position before the first.
func (p *Picture) tablesFor(intra bool) (first, rest *dctTable, before int) {
	switch {
	case !intra:
		return &dctTables[dctFirst], &dctTables[0], -1
	case p.intraVLC:
		return &dctTables[1], &dctTables[1], 0
	}
	return &dctTables[0], &dctTables[0], 0
}

// readBlock reads the coefficients of block n (6.2.6).
func (p *Picture) readBlock(r *bitio.Reader, b *Blocks, n int, intra bool) bool {
	table, rest, at := p.tablesFor(intra)
	n &= MaxBlocks - 1
	level := &b.Level[n]
	var mask, sign uint64
	pos := r.Pos
	window := r.At(pos)
	m := &table.short[window>>(64-shortBits)]
	for {
		if next := at + int(m.step); next < 64 {
			at = next
			level[at&63] = uint16(m.level)
			bit := uint64(1) << (at & 63)
			mask |= bit
			sign |= bit & -uint64(m.negative)
			pos += uint(m.length)
			// The next symbol is in the old window already, so its look-up
			// need not wait for the load.
			m = &rest.short[window<<(m.length&63)>>(64-shortBits)]
			window = r.At(pos)
			continue
		}
		switch m.step {
		case stepEnd:
			r.Pos = pos + uint(m.length)
			b.Mask[n], b.Sign[n] = mask, sign
			return true
		case stepLong:
			m = &rest.long[window>>(64-longBits)%uint64(len(rest.long))]
		case stepEscape:
			run, value, length := p.readEscape(window)
			if at += run + 1; at > 63 || value == 0 {
				return false
			}
			magnitude := max(value, -value)
			level[at&63] = uint16(magnitude)
			mask |= 1 << at
			sign |= uint64(value) >> 63 << at
			if long := length == longEscapeBits && magnitude < 128; long || rest.codes[min(magnitude, 63)][run] != 0 {
				b.Quirks = append(b.Quirks, Quirk{uint16(n<<6 | at), long})
			}
			pos += length
			window = r.At(pos)
			m = &rest.short[window>>(64-shortBits)]
		default:
			return false
		}
	}
}

// The lengths of MPEG-1's two escapes and of MPEG-2's (table B.16).
const (
	shortEscapeBits = 20
	longEscapeBits  = 28
	mpeg2EscapeBits = 24
)

// readEscape returns value 0 for a forbidden level.
func (p *Picture) readEscape(window uint64) (run, value int, length uint) {
	run, window = int(window>>52&63), window<<12
	if p.Format != FormatMPEG1 {
		return run, int(int64(window)>>52) % 2048, mpeg2EscapeBits
	}
	switch second := int(window >> 48 & 0xFF); window >> 56 {
	case 0:
		return run, second, longEscapeBits
	case 0x80:
		return run, (second - 256) % 256, longEscapeBits
	}
	return run, int(int64(window) >> 56), shortEscapeBits
}

func (p *Picture) escape(run int, magnitude uint16, negative uint64, long bool) (uint64, uint) {
	head, value := uint64(escapeCode.bits)<<6|uint64(run&63), (uint64(magnitude)^-negative)+negative
	switch {
	case p.Format != FormatMPEG1:
		return head<<12 | value&0xFFF, mpeg2EscapeBits
	case long || magnitude >= 128:
		return head<<16 | negative<<15 | value&0xFF, longEscapeBits
	}
	return head<<8 | value&0xFF, shortEscapeBits
}

// writeBlock writes the coefficients of block n, each the shortest way.
func (p *Picture) writeBlock(w *bitio.Writer, b *Blocks, n int, intra bool) {
	table, rest, before := p.tablesFor(intra)
	n &= MaxBlocks - 1
	level, sign, state := &b.Level[n], b.Sign[n], w.State
	for mask := b.Mask[n]; mask != 0; mask &= mask - 1 {
		at := bitio.Lowest(mask)
		run, negative := (at-before-1)&63, sign>>at&1
		c := table.codes[min(uint(level[at]), 63)][run]
		value, length := uint64(c>>8)|negative, uint(uint8(c))
		if c == 0 {
			value, length = p.escape(run, level[at], negative, false)
		}
		state = w.PutAt(state, value, length)
		before, table = at, rest
	}
	w.State = w.PutAt(state, uint64(rest.endOfBlock.bits), uint(rest.endOfBlock.length))
}

// writeQuirkyBlock is writeBlock for a macroblock with quirks. It returns the
// quirks that are left.
func (p *Picture) writeQuirkyBlock(w *bitio.Writer, b *Blocks, n int, intra bool, quirks []Quirk) []Quirk {
	table, rest, before := p.tablesFor(intra)
	for mask := b.Mask[n]; mask != 0; mask &= mask - 1 {
		at := bitio.Lowest(mask)
		run, negative, level := (at-before-1)&63, b.Sign[n]>>at&1, b.Level[n][at]
		switch c := table.codes[min(level, 63)][run]; {
		case len(quirks) > 0 && int(quirks[0].Index) == n<<6|at:
			w.Put(p.escape(run, level, negative, quirks[0].Long))
			quirks = quirks[1:]
		case c == 0:
			w.Put(p.escape(run, level, negative, false))
		default:
			w.Put(uint64(c>>8)|negative, uint(uint8(c)))
		}
		before, table = at, rest
	}
	put(w, rest.endOfBlock)
	return quirks
}

func put(w *bitio.Writer, c code) { w.Put(uint64(c.bits), uint(c.length)) }
