package mpeg

import "github.com/gst-speg/gst-speg/internal/bitio"

// Values of frame_motion_type and field_motion_type (tables 6-17 and 6-18).
const (
	motionField     = 1
	motionFrame     = 2 // two halves of 16x8, in a field picture
	motionDualPrime = 3
)

// plainMotion returns the motion type with one vector for the whole macroblock.
func (p *Picture) plainMotion() uint8 {
	if p.Structure == FramePicture {
		return motionFrame
	}
	return motionField
}

func (p *Picture) codesMotionType() bool { return p.Structure != FramePicture || !p.frameOnly }
func (p *Picture) codesDCTType() bool    { return p.Structure == FramePicture && !p.frameOnly }

// ReadModes reads what lies between a macroblock's type and its blocks: motion
// type, DCT type, quantiser and vectors. Type and Increment must be set.
func (p *Picture) ReadModes(r *bitio.Reader, m *Macroblock) bool {
	kind := m.Type
	m.start, m.motionType, m.still = r.Pos, p.plainMotion(), true
	if p.codesMotionType() {
		if kind&(Forward|Backward) != 0 {
			m.motionType = uint8(r.Read(2))
		}
		if p.codesDCTType() && kind.HasBlocks() {
			m.dctType = uint8(r.Read(1))
		}
	}
	if kind&Quant != 0 {
		m.Quantiser = uint8(r.Read(5))
	}
	m.vectors = r.Pos
	ok := m.motionType != 0 && m.Quantiser != 0

	// Predictors are reset as 7.6.3.4 says.
	concealed := kind&Intra != 0 && p.concealment
	if p.Type == PictureP && m.Increment > 1 || kind&(Forward|Backward) == 0 && !concealed {
		m.Vector = [2][2]int32{}
	}
	if kind&Forward != 0 || concealed {
		ok = ok && p.readVectors(r, m, 0)
	}
	if kind&Backward != 0 {
		ok = ok && p.readVectors(r, m, 1)
	}
	if concealed {
		r.Pos++ // marker_bit
	}
	m.end = r.Pos
	return ok
}

// CopyModes writes the bits that ReadModes read from r.
func (m *Modes) CopyModes(w *bitio.Writer, r *bitio.Reader) { w.Copy(r, m.start, m.end) }

// readVectors reads the vectors of one direction (6.2.5.2). Only the first is
// decoded: no rewriting needs the second one's value.
func (p *Picture) readVectors(r *bitio.Reader, m *Macroblock, direction int) bool {
	if !p.hasVectors(direction & 1) {
		return false
	}
	fCode, vector := &p.fCode[direction&1], &m.Vector[direction&1]
	inFrame, dualPrime := p.Structure == FramePicture, m.motionType == motionDualPrime
	if !dualPrime && (!inFrame || m.motionType == motionField) {
		r.Pos++ // motion_vertical_field_select
	}
	dx, dy, ok := readVector(r, fCode, dualPrime)
	m.still = m.still && dx|dy == 0
	vector[0] = wrap(vector[0]+dx, fCode[0])
	if inFrame && m.motionType != motionFrame {
		vector[1] = 2 * wrap(vector[1]>>1+dy, fCode[1])
	} else {
		vector[1] = wrap(vector[1]+dy, fCode[1])
	}
	if ok && !dualPrime && m.motionType != p.plainMotion() {
		r.Pos++ // motion_vertical_field_select
		_, _, ok = readVector(r, fCode, false)
	}
	return ok
}

// readVector reads a vector's difference from its prediction (7.6.3.1).
func readVector(r *bitio.Reader, fCode *[2]uint8, dualPrime bool) (dx, dy int32, ok bool) {
	window := r.Window()
	dx, xLength := readDelta(window, fCode[0]-1)
	length := xLength
	if dualPrime {
		length += 1 + uint(window<<(length&63)>>63) // dmvector
	}
	dy, yLength := readDelta(window<<(length&63), fCode[1]-1)
	length += yLength
	if dualPrime {
		length += 1 + uint(window<<(length&63)>>63)
	}
	r.Pos += length
	return dx, dy, xLength != 0 && yLength != 0
}

// readDelta returns length 0 for an invalid code. It does not branch, because
// whether a difference is zero cannot be predicted.
func readDelta(window uint64, residualBits uint8) (delta int32, length uint) {
	m := motionTable[window>>(64-10)]
	nonzero := -int32(m.value) >> 31
	rest := window << (m.length & 63)
	negative := int32(int64(rest) >> 63)
	magnitude := (int32(m.value)-1)<<(residualBits&31) + int32(rest<<1>>1>>(^residualBits&63)) + 1
	return (magnitude ^ negative - negative) & nonzero, uint(m.length + (1+residualBits)&uint8(nonzero))
}

// wrap brings a vector component into the range of its f_code.
func wrap(v int32, fCode uint8) int32 {
	spare := (28 - fCode) & 31
	return v << spare >> spare
}

func writeDelta(w *bitio.Writer, delta int32, fCode uint8) {
	if delta = wrap(delta, fCode); delta == 0 {
		put(w, motionCodes[0])
		return
	}
	residualBits, magnitude := uint(fCode-1), max(delta, -delta)-1
	put(w, motionCodes[magnitude>>residualBits+1])
	w.Flag(delta < 0)
	w.Put(uint64(magnitude)&(1<<residualBits-1), residualBits)
}

// writeCopy writes the type and modes of a macroblock that copies the same
// place of a reference picture, given the vector's predictor.
func (p *Picture) writeCopy(w *bitio.Writer, kind MacroblockType, predictor [2]int32) {
	put(w, typeCodes[p.Type][kind])
	if p.codesMotionType() {
		w.Put(uint64(p.plainMotion()), 2)
	}
	if p.IsField() {
		w.Flag(p.Structure == BottomField)
	}
	fCode := p.fCode[0]
	if kind == Backward {
		fCode = p.fCode[1]
	}
	writeDelta(w, -predictor[0], fCode[0])
	writeDelta(w, -predictor[1], fCode[1])
}
