package mpeg

import "github.com/gst-speg/gst-speg/internal/bitio"

// PictureType is picture_coding_type (table 6-12).
type PictureType uint8

// The picture types. D pictures are MPEG-1's, and hold DC coefficients only.
const (
	PictureI PictureType = iota + 1
	PictureP
	PictureB
	PictureD
)

// Structure is picture_structure (table 6-14).
type Structure uint8

// The picture structures.
const (
	TopField Structure = iota + 1
	BottomField
	FramePicture
)

// TemporalReferences is the modulus of temporal_reference.
const TemporalReferences = 1 << 10

const (
	maxFCode    = 9
	unusedFCode = 15
)

// Picture is a picture header with its coding extension.
type Picture struct {
	// Type is 0 if there is no valid picture header.
	Type              PictureType
	Format            Format
	TemporalReference int
	Structure         Structure
	TopFieldFirst     bool
	RepeatFirstField  bool
	NonLinearScale    bool
	AlternateScan     bool

	fCode       [2][2]uint8 // forward and backward; horizontal and vertical
	frameOnly   bool        // frame_pred_frame_dct
	concealment bool
	intraVLC    bool
	extended    bool
}

// parsePicture reads a picture header (6.2.3).
func parsePicture(r *bitio.Reader, format Format) Picture {
	p := Picture{
		TemporalReference: r.Int(10), Type: PictureType(r.Read(3)),
		Format: format, Structure: FramePicture, frameOnly: true,
	}
	r.Pos += 16 // vbv_delay
	for direction := range p.directions() {
		r.Pos++ // full_pel_vector
		code := uint8(r.Read(3))
		p.fCode[direction] = [2]uint8{code, code}
	}
	if p.Type > PictureD || r.Overrun() {
		p.Type = 0
	}
	return p
}

// extend reads a picture coding extension (6.2.3.1).
func (p *Picture) extend(r *bitio.Reader) {
	p.fCode = [2][2]uint8{{uint8(r.Read(4)), uint8(r.Read(4))}, {uint8(r.Read(4)), uint8(r.Read(4))}}
	r.Pos += 2 // intra_dc_precision
	p.Structure = Structure(r.Read(2))
	p.TopFieldFirst, p.frameOnly, p.concealment = r.Flag(), r.Flag(), r.Flag()
	p.NonLinearScale, p.intraVLC, p.AlternateScan = r.Flag(), r.Flag(), r.Flag()
	p.RepeatFirstField = r.Flag()
	p.extended = !r.Overrun() && p.Structure != 0
}

// directions returns how many directions the picture predicts from.
func (p *Picture) directions() int {
	if p.Type == PictureP || p.Type == PictureB {
		return int(p.Type - PictureI)
	}
	return 0
}

// IsField reports whether the picture is one field of a frame.
func (p *Picture) IsField() bool { return p.Structure == TopField || p.Structure == BottomField }

// Parsable reports whether the headers say enough to read the slices.
func (p *Picture) Parsable() bool {
	if p.Type == 0 || p.Format == FormatUnsupported || p.Format != FormatMPEG1 && !p.extended {
		return false
	}
	// Other vectors are checked where they occur, but a P picture may be given
	// a forward vector when it is rewritten.
	return p.Type != PictureP || p.hasVectors(0)
}

func (p *Picture) hasVectors(direction int) bool {
	return p.fCode[direction][0]-1 < maxFCode && p.fCode[direction][1]-1 < maxFCode
}

// Blocks returns the number of blocks in a macroblock.
func (p *Picture) Blocks() int {
	if p.Format == Format422 {
		return MaxBlocks
	}
	return 6
}

// Fields returns for how many field periods the picture's frame is shown (6.3.10).
func (p *Picture) Fields(progressiveSequence bool) int {
	switch {
	case !p.RepeatFirstField || p.IsField():
		return 2
	case !progressiveSequence:
		return 3
	case p.TopFieldFirst:
		return 6
	}
	return 4
}

// ClearBufferDelay sets vbv_delay in a picture header to the value that says
// "variable rate", which is true of any stream that lost bytes.
func ClearBufferDelay(picture Unit) {
	if body := picture.Body(); len(body) >= 4 {
		body[1], body[2], body[3] = body[1]|0x07, 0xFF, body[3]|0xF8
	}
}
