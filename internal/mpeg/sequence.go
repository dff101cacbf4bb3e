package mpeg

import "github.com/gst-speg/gst-speg/internal/bitio"

// Format is what parsing a slice needs to know of its sequence.
type Format uint8

const (
	// FormatMPEG1 is MPEG-1.
	FormatMPEG1 Format = iota
	// Format420 is MPEG-2 with 4:2:0 chroma.
	Format420
	// Format422 is MPEG-2 with 4:2:2 chroma.
	Format422
	// FormatUnsupported is valid MPEG-2 whose slices are not parsed: 4:4:4,
	// scalable, or over 2800 lines.
	FormatUnsupported
)

// maxLines is the tallest picture whose slices have no position extension (6.2.4).
const maxLines = 2800

// Sequence is a sequence header with its extensions.
type Sequence struct {
	Format        Format
	Width, Height int
	// Progressive is progressive_sequence, which MPEG-1 always is.
	Progressive bool
	LowDelay    bool
	// RateNum and RateDen are the frame rate, or 0 if its code is reserved.
	RateNum, RateDen int
	// Matrices are the ones that the header loads or implies.
	Matrices Matrices

	aspectCode                  int
	displayWidth, displayHeight int
}

// frameRates is table 6-4. Codes 9 to 13 are reserved, but encoders in use
// gave them these meanings and decoders honour them.
var frameRates = [16][2]int{
	1: {24000, 1001}, {24, 1}, {25, 1}, {30000, 1001}, {30, 1}, {50, 1}, {60000, 1001}, {60, 1},
	{15, 1}, {5, 1}, {10, 1}, {12, 1}, {15, 1},
}

// parseSequence reads a sequence header (6.2.2.1).
func parseSequence(r *bitio.Reader) (Sequence, bool) {
	s := Sequence{Width: r.Int(12), Height: r.Int(12), aspectCode: r.Int(4), Progressive: true}
	rate := frameRates[r.Int(4)]
	s.RateNum, s.RateDen = rate[0], rate[1]
	r.Pos += 18 // bit_rate
	marker := r.Flag()
	r.Pos += 10 + 1 // vbv_buffer_size, constrained_parameters_flag
	s.Matrices = defaultMatrices
	s.Matrices.load(r, IntraLuma, InterLuma)
	return s, marker && s.Width > 0 && s.Height > 0 && !r.Overrun()
}

// extend reads a sequence extension (6.2.2.3).
func (s *Sequence) extend(r *bitio.Reader) {
	r.Pos += 8 // profile_and_level_indication
	s.Progressive = r.Flag()
	s.Format = [4]Format{Format420, Format420, Format422, FormatUnsupported}[r.Int(2)]
	s.Width |= r.Int(2) << 12
	s.Height |= r.Int(2) << 12
	r.Pos += 12 + 1 + 8 // bit_rate_extension, marker_bit, vbv_buffer_size_extension
	s.LowDelay = r.Flag()
	s.RateNum *= r.Int(2) + 1
	s.RateDen *= r.Int(5) + 1
	if s.Height > maxLines {
		s.Format = FormatUnsupported
	}
}

// extendDisplay reads a sequence display extension (6.2.2.4).
func (s *Sequence) extendDisplay(r *bitio.Reader) {
	r.Pos += 3 // video_format
	if r.Flag() {
		r.Pos += 3 * 8 // colour description
	}
	s.displayWidth = r.Int(14)
	r.Pos++
	s.displayHeight = r.Int(14)
}

// pelAspects is MPEG-1's height over width of a pixel, times 10,000.
var pelAspects = [16]int{1: 10000, 6735, 7031, 7615, 8055, 8437, 8935, 9157, 9815, 10255, 10695, 10950, 11575, 12015}

// displayAspects is table 6-3, as width and height.
var displayAspects = [16][2]int{2: {4, 3}, {16, 9}, {221, 100}}

// PixelAspect returns a pixel's width and height; they are 1 if unknown.
func (s *Sequence) PixelAspect() (num, den int) {
	if s.Format == FormatMPEG1 {
		num, den = 10000, pelAspects[s.aspectCode]
	} else {
		aspect, width, height := displayAspects[s.aspectCode], s.Width, s.Height
		// A display size that crops the picture sideways is a pan-and-scan
		// window, which DVDs give beside the aspect of the whole picture.
		panScan := s.displayWidth*8 < width*7
		if s.displayHeight > 0 && s.displayHeight <= height && s.displayWidth <= width && !panScan {
			width, height = s.displayWidth, s.displayHeight
		}
		num, den = aspect[0]*height, aspect[1]*width
	}
	if num == 0 || den == 0 {
		return 1, 1
	}
	a, b := num, den
	for b != 0 {
		a, b = b, a%b
	}
	return num / a, den / a
}

// Macroblocks returns a frame's size in macroblocks (6.3.3).
func (s *Sequence) Macroblocks() (columns, rows int) {
	if s.Progressive {
		return (s.Width + 15) / 16, (s.Height + 15) / 16
	}
	return (s.Width + 15) / 16, 2 * ((s.Height + 31) / 32)
}
