package mpeg

import (
	"math/bits"

	"github.com/gst-speg/gst-speg/internal/bitio"
)

// MacroblockType is the set of flags that macroblock_type stands for.
type MacroblockType uint8

// The flags of tables B.2 to B.4.
const (
	Intra MacroblockType = 1 << iota
	Pattern
	Backward
	Forward
	Quant
	// MacroblockTypes is the number of sets of flags.
	MacroblockTypes = 1 << iota
)

// MaxAddress bounds an address increment and a run of stuffing: it is the
// number of macroblocks in the largest MPEG-1 picture.
const MaxAddress = 256 * 256

// Modes is a macroblock's header after its address.
type Modes struct {
	Type MacroblockType
	// Quantiser is the quantiser_scale_code in force.
	Quantiser uint8

	motionType uint8
	dctType    uint8
	// still says that no vector differs from its prediction.
	still bool
	// start, vectors and end locate the modes and their vectors in the reader.
	start, vectors, end uint
}

// dc is an intra block's DC code with its differential.
type dc struct {
	bits   uint32
	length uint8
}

// Macroblock is one macroblock of a slice, and the state that the next one is
// read with. Call StartSlice first.
type Macroblock struct {
	// Stuffing counts MPEG-1's stuffing codes before the address.
	Stuffing  int
	Increment int
	Modes
	// Vector is the predictor of the first vector, by direction and axis: the
	// vector itself, in half pixels of the frame, where the macroblock has one.
	Vector [2][2]int32
	// Coded has bit n set if block n has a coefficient besides intra DC.
	Coded uint8
	Blocks

	dc [MaxBlocks]dc
}

// HasBlocks reports whether a macroblock of this type has coefficients.
func (t MacroblockType) HasBlocks() bool { return t&(Intra|Pattern) != 0 }

// Allows reports whether the picture can hold a macroblock type.
func (p *Picture) Allows(t MacroblockType) bool {
	return typeCodes[p.Type][t%MacroblockTypes].length != 0
}

// StartSlice reads a slice header after its start code (6.2.4), and resets the
// macroblock's state.
func (m *Macroblock) StartSlice(r *bitio.Reader) bool {
	m.Quantiser, m.Vector = uint8(r.Read(5)), [2][2]int32{}
	for r.Flag() {
		r.Pos += 8 // extra_information_slice, or intra_slice and its reserved bits
	}
	return m.Quantiser != 0 && !r.Overrun()
}

// AtSliceEnd reports whether the next bits are those of a start code.
func AtSliceEnd(r *bitio.Reader) bool { return r.Window()>>(64-23) == 0 }

// ReadIncrement reads an address increment with its escapes. It returns 0 if
// there is none.
func ReadIncrement(r *bitio.Reader) int {
	for sum := 0; sum < MaxAddress; sum += maxIncrement {
		m := incrementTable[r.Window()>>(64-11)]
		r.Pos += uint(m.length)
		if m.length == 0 || m.value == incrementStuffing {
			break
		}
		if m.value != incrementEscape {
			return sum + int(m.value)
		}
	}
	return 0
}

// WriteIncrement writes an address increment. It reserves room for that and
// for a macroblock.
func WriteIncrement(w *bitio.Writer, increment int) {
	w.Reserve(increment/16 + MaxMacroblockSize)
	for ; increment > maxIncrement; increment -= maxIncrement {
		put(w, incrementCodes[incrementEscape])
	}
	put(w, incrementCodes[increment])
}

// ReadMacroblock reads a whole macroblock (6.2.5).
func (p *Picture) ReadMacroblock(r *bitio.Reader, m *Macroblock) bool {
	m.Stuffing, m.Increment = 0, 1
	window := r.Window()
	if window>>63 != 0 {
		r.Pos++
		window <<= 1
	} else {
		for ; incrementTable[r.Window()>>(64-11)].value == incrementStuffing; m.Stuffing++ {
			r.Pos += uint(incrementCodes[incrementStuffing].length)
		}
		if m.Increment = ReadIncrement(r); m.Increment == 0 {
			return false
		}
		window = r.Window()
	}
	kind := typeTable[p.Type][window>>(64-6)]
	r.Pos += uint(kind.length)
	m.Type = MacroblockType(kind.value)
	m.Coded, m.Quirks = 0, m.Quirks[:0]
	switch {
	case kind.length == 0 || !p.ReadModes(r, m):
		return false
	case m.Type&Intra != 0:
		return p.readIntraBlocks(r, m)
	case m.Type&Pattern != 0:
		return p.readInterBlocks(r, m)
	}
	return true
}

func (p *Picture) readIntraBlocks(r *bitio.Reader, m *Macroblock) bool {
	if p.Type == PictureD {
		p.ReadDC(r, m)
		return r.Flag() // end_of_macroblock
	}
	for n := range p.Blocks() {
		m.readDC(r, n)
		if !p.readBlock(r, &m.Blocks, n, true) {
			return false
		}
		m.Coded |= uint8(min(m.Mask[n], 1)) << n
	}
	return true
}

func (p *Picture) readInterBlocks(r *bitio.Reader, m *Macroblock) bool {
	pattern := patternTable[r.Window()>>(64-9)]
	r.Pos += uint(pattern.length)
	coded := pattern.value << 2
	if p.Format == Format422 {
		coded |= uint8(r.Read(2))
	}
	m.Coded = bits.Reverse8(coded)
	for left := m.Coded; left != 0; left &= left - 1 {
		if !p.readBlock(r, &m.Blocks, bitio.Lowest8(left), false) {
			return false
		}
	}
	return pattern.length != 0
}

// readDC cannot fail: every bit string starts with a size code.
func (m *Macroblock) readDC(r *bitio.Reader, n int) {
	window := r.Window()
	size := dcSizeTable[n/LumaBlocks&1][window>>(64-10)]
	length := size.length + size.value
	m.dc[n&(MaxBlocks-1)] = dc{uint32(window >> (-length & 63)), length}
	r.Pos += uint(length)
}

// ReadDC reads the DC codes of an intra macroblock, one after the other.
func (p *Picture) ReadDC(r *bitio.Reader, m *Macroblock) {
	for n := range p.Blocks() {
		m.readDC(r, n)
	}
}

// WriteDC is the inverse of ReadDC.
func (p *Picture) WriteDC(w *bitio.Writer, m *Macroblock) {
	for _, dc := range m.dc[:p.Blocks()] {
		w.Put(uint64(dc.bits), uint(dc.length))
	}
}

// WriteMacroblock writes a macroblock exactly as it was read. The reader is the
// one that its modes came from.
func (p *Picture) WriteMacroblock(w *bitio.Writer, r *bitio.Reader, m *Macroblock) {
	for range m.Stuffing {
		w.Reserve(2)
		put(w, incrementCodes[incrementStuffing])
	}
	WriteIncrement(w, m.Increment)
	put(w, typeCodes[p.Type][m.Type%MacroblockTypes])
	m.CopyModes(w, r)
	p.writeBlocks(w, m, m.Type)
}

func (p *Picture) writeBlocks(w *bitio.Writer, m *Macroblock, kind MacroblockType) {
	intra, blocks := kind&Intra != 0, m.Coded
	switch {
	case p.Type == PictureD:
		p.WriteDC(w, m)
		w.Flag(true)
		return
	case intra:
		blocks = 1<<p.Blocks() - 1
	case kind&Pattern == 0:
		return
	default:
		pattern := bits.Reverse8(blocks)
		put(w, patternCodes[pattern>>2])
		if p.Format == Format422 {
			w.Put(uint64(pattern&3), 2)
		}
	}
	for quirks := m.Quirks; blocks != 0; blocks &= blocks - 1 {
		n := bitio.Lowest8(blocks)
		if intra {
			w.Put(uint64(m.dc[n].bits), uint(m.dc[n].length))
		}
		if len(quirks) == 0 {
			p.writeBlock(w, &m.Blocks, n, intra)
		} else {
			quirks = p.writeQuirkyBlock(w, &m.Blocks, n, intra, quirks)
		}
	}
}
