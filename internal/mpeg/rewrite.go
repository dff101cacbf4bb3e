package mpeg

import "github.com/gst-speg/gst-speg/internal/bitio"

// Rewriter writes a slice whose coefficients or quantisers have changed. It
// works out each macroblock's type afresh, and skips those left with nothing
// to say.
type Rewriter struct {
	picture   *Picture
	w         *bitio.Writer
	r         *bitio.Reader
	quantiser uint8
	previous  MacroblockType // directions of the last macroblock, if it had plain motion
	predictor [2]int32       // forward, after the last macroblock
	started   bool

	// A slice's last macroblock cannot be skipped, so the latest skipped one is
	// kept until it is known not to be the last.
	skipped          int
	skippedModes     Modes
	skippedPredictor [2]int32
}

// Start begins a slice whose header gave the quantiser. The reader is the one
// that the macroblocks' modes come from.
func (s *Rewriter) Start(picture *Picture, w *bitio.Writer, r *bitio.Reader, quantiser uint8) {
	*s = Rewriter{picture: picture, w: w, r: r, quantiser: quantiser}
}

// Write takes the next macroblock, whose blocks are for the given quantiser.
func (s *Rewriter) Write(m *Macroblock, quantiser uint8) {
	p := s.picture
	kind := m.Type & (Intra | Forward | Backward)
	if kind != Intra && m.Coded != 0 {
		kind |= Pattern
	}
	increment, predictor := s.skipped+m.Increment, s.predictor
	if increment > 1 {
		predictor = [2]int32{} // used in P pictures only, where a skip resets it
	}
	if s.started && s.skippable(m, kind) {
		s.skipped, s.skippedModes, s.skippedPredictor = increment, m.Modes, predictor
	} else {
		if kind.HasBlocks() && quantiser != s.quantiser && p.Type != PictureD {
			kind |= Quant
			s.quantiser = quantiser
		}
		s.writeHeader(&m.Modes, kind, increment, predictor)
		p.writeBlocks(s.w, m, kind)
		s.skipped, s.started = 0, true
	}
	s.previous, s.predictor = 0, m.Vector[0]
	if m.motionType == p.plainMotion() {
		s.previous = kind & (Forward | Backward)
	}
}

// skippable reports whether skipping the macroblock predicts the same (7.6.6).
func (s *Rewriter) skippable(m *Macroblock, kind MacroblockType) bool {
	switch p := s.picture; {
	case kind == 0:
		return true
	case kind.HasBlocks() || p.Structure != FramePicture || m.motionType != motionFrame:
		return false
	case p.Type == PictureP:
		return m.Vector[0] == [2]int32{}
	}
	return kind == s.previous && m.still
}

func (s *Rewriter) writeHeader(m *Modes, kind MacroblockType, increment int, predictor [2]int32) {
	p, w := s.picture, s.w
	WriteIncrement(w, increment)
	if kind == 0 { // no type stands for "no motion, not coded"
		p.writeCopy(w, Forward, predictor)
		return
	}
	put(w, typeCodes[p.Type][kind%MacroblockTypes])
	if kind&(Forward|Backward) != 0 && p.codesMotionType() {
		w.Put(uint64(m.motionType), 2)
	}
	if kind.HasBlocks() && p.codesDCTType() {
		w.Put(uint64(m.dctType), 1)
	}
	if kind&Quant != 0 {
		w.Put(uint64(s.quantiser), 5)
	}
	w.Copy(s.r, m.vectors, m.end)
}

// End finishes the slice.
func (s *Rewriter) End() {
	if s.skipped > 0 {
		s.writeHeader(&s.skippedModes, s.skippedModes.Type&(Forward|Backward), s.skipped, s.skippedPredictor)
	}
}
