package mpeg

import "github.com/gst-speg/gst-speg/internal/bitio"

// State is what the headers read so far have put in force.
type State struct {
	// Sequence has no size until a sequence header was read.
	Sequence Sequence
	// SequenceHeader is the sequence header with its extensions, unpadded. It
	// is replaced, never modified.
	SequenceHeader []byte
	Matrices       Matrices
	Picture        Picture

	inSequence bool // extensions now belong to the sequence header
}

// NewState returns the state before any header, for a stream of the given format.
func NewState(format Format) State {
	return State{Sequence: Sequence{Format: format, Progressive: true}, Matrices: defaultMatrices}
}

// Found says what a run of headers held.
type Found struct {
	Sequence, Group, Picture, Matrices bool
	// ClosedGroup and BrokenLink are the group header's flags.
	ClosedGroup, BrokenLink bool
}

// Scan reads a run of units. It passes over those that are not valid, as a
// decoder does.
func (s *State) Scan(headers []byte) Found {
	var (
		found Found
		r     bitio.Reader
	)
	for unit := range Units(headers) {
		switch unit.Code() {
		case SequenceCode:
			r.Reset(unit.Body())
			sequence, ok := parseSequence(&r)
			if s.inSequence = ok; ok {
				s.Sequence, s.Matrices, found.Sequence = sequence, sequence.Matrices, true
				s.SequenceHeader = appendUnpadded(nil, unit, &r)
			}
		case GroupCode:
			r.Reset(unit.Body())
			r.Pos += 25 // time_code
			s.inSequence, found.Group, found.ClosedGroup, found.BrokenLink = false, true, r.Flag(), r.Flag()
		case PictureCode:
			r.Reset(unit.Body())
			s.inSequence, found.Picture, s.Picture = false, true, parsePicture(&r, s.Sequence.Format)
		case ExtensionCode:
			r.Reset(unit.Body())
			s.scanExtension(unit, &r, &found)
		}
	}
	return found
}

func (s *State) scanExtension(unit Unit, r *bitio.Reader, found *Found) {
	id, mpeg2 := r.Int(4), s.Sequence.Format != FormatMPEG1
	switch {
	case s.inSequence && id == sequenceExtension && !mpeg2:
		s.Sequence.extend(r)
		s.SequenceHeader = appendUnpadded(s.SequenceHeader, unit, r)
	case !mpeg2: // MPEG-1 reserves extension data
	case s.inSequence && id == displayExtension && s.Sequence.displayWidth == 0:
		if s.Sequence.extendDisplay(r); s.Sequence.displayWidth != 0 {
			s.SequenceHeader = appendUnpadded(s.SequenceHeader, unit, r)
		}
	case s.inSequence && id == scalableExtension:
		s.Sequence.Format = FormatUnsupported
	case id == pictureCodingExtension:
		s.Picture.extend(r)
	case id == matrixExtension:
		s.Matrices.load(r, IntraLuma, InterLuma, IntraChroma, InterChroma)
		found.Matrices = true
	}
}

// appendUnpadded appends as much of a unit as r has read of its body.
func appendUnpadded(dst []byte, unit Unit, r *bitio.Reader) []byte {
	return append(dst[:len(dst):len(dst)], unit[:min(len(unit), StartCodeSize+int(r.Pos+7)/8)]...)
}

// HasSequence reports whether a valid sequence header was read.
func (s *State) HasSequence() bool { return s.Sequence.Width > 0 }

// IsPictureExtension reports whether the unit is a picture coding extension,
// which only MPEG-2 has.
func (u Unit) IsPictureExtension() bool { return u.extension() == pictureCodingExtension }

// IsMatrixExtension reports whether the unit is a quant matrix extension.
func (u Unit) IsMatrixExtension() bool { return u.extension() == matrixExtension }

// Resume readies the state for a frame of the given format. How the frame's
// slices parse then depends on its own headers alone.
func (s *State) Resume(format Format) {
	s.Sequence.Format, s.Picture, s.inSequence = format, Picture{}, false
}
