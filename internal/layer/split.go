package layer

import (
	"encoding/binary"

	"github.com/gst-speg/gst-speg/internal/bitio"
	"github.com/gst-speg/gst-speg/internal/mpeg"
)

// Report is what a Splitter measured in a frame.
type Report struct {
	// Distortion is the squared error that each plane after the first removes.
	Distortion [Planes]float64
	Activity   Activity
	// SliceBytes is the size of the slices, and Unparsed that of the ones that
	// travel as they are.
	SliceBytes, Unparsed int
}

// Add adds what was measured in another part of the frame.
func (r *Report) Add(other *Report) {
	for plane, distortion := range other.Distortion {
		r.Distortion[plane] += distortion
	}
	r.Activity.merge(&other.Activity)
	r.SliceBytes += other.SliceBytes
	r.Unparsed += other.Unparsed
}

// Splitter splits frames. It holds only scratch space, and the zero value is
// ready to use.
type Splitter struct {
	// Counts, if set, collects the statistics that tables are trained on.
	Counts *Counts

	modes    symbolWriter
	planes   [Planes]planeWriter
	literals []byte
	quirks   []byte
	progress

	picture *mpeg.Picture
	columns int
	rows    int
	weights [len(mpeg.Matrices{})]weights
	r       bitio.Reader
	m       mpeg.Macroblock
	sliced  sliced
	out     [Planes][]byte
	_       apart
}

// progress is the part of a Splitter that a failed slice must not change.
type progress struct {
	report    Report
	row       int
	ordinal   int // macroblocks so far
	lastQuirk int
}

// Split splits the slices of one frame. The result is valid until the next call.
func (s *Splitter) Split(parts []Part) (Coded, Report) {
	s.progress, s.literals, s.quirks = progress{}, s.literals[:0], s.quirks[:0]
	s.restart(&s.modes)
	for i := range s.planes {
		s.restart(&s.planes[i].symbolWriter)
		s.planes[i].planeProgress, s.planes[i].plane = planeProgress{}, i
	}
	for i := range parts {
		s.part(&parts[i])
	}
	for i := range s.planes {
		s.planes[i].endIdle()
		s.out[i] = s.planes[i].Bytes()
		s.report.Distortion[i] /= halfStep * halfStep
	}
	return Coded{Modes: s.modes.Bytes(), Literals: s.literals, Quirks: s.quirks, Planes: s.out[:]}, s.report
}

func (s *Splitter) restart(w *symbolWriter) {
	w.Rewind(bitio.State{})
	w.tables, w.counts = encodeTables(), s.Counts
}

func (s *Splitter) part(part *Part) {
	s.picture, s.columns, s.rows, s.row = &part.Picture, part.Columns, part.Rows, 0
	for i := range s.weights {
		s.weights[i].set(&part.Matrices[i], part.Picture.AlternateScan)
	}
	for _, slice := range part.Slices {
		s.report.SliceBytes += len(slice)
		if !part.Picture.Parsable() || !s.trySlice(slice) {
			s.report.Unparsed += len(slice)
			s.sliceKind(sliceLiteral)
			s.literals = appendLiteral(s.literals, slice)
		}
	}
	s.sliceKind(sliceEnd)
}

func (s *Splitter) sliceKind(kind uint) {
	s.modes.Reserve(2)
	s.modes.Put(1, kind+1)
}

// trySlice splits a slice, or changes nothing if the slice does not parse.
func (s *Splitter) trySlice(slice mpeg.Unit) bool {
	var (
		states [Planes]bitio.State
		planes [Planes]planeProgress
	)
	saved, modes, quirks := s.progress, s.modes.State, len(s.quirks)
	for i := range s.planes {
		states[i], planes[i] = s.planes[i].State, s.planes[i].planeProgress
	}
	if s.slice(slice) {
		return true
	}
	s.progress, s.quirks = saved, s.quirks[:quirks]
	s.modes.Rewind(modes)
	for i := range s.planes {
		s.planes[i].Rewind(states[i])
		s.planes[i].planeProgress = planes[i]
	}
	return false
}

func (s *Splitter) slice(slice mpeg.Unit) bool {
	r, m, p := &s.r, &s.m, s.picture
	r.Reset(slice.Body())
	if !m.StartSlice(r) {
		return false
	}
	s.sliceHeader(slice.Code())
	previous := mpeg.MacroblockType(sliceStart)
	// The slice ends with its row, or in MPEG-1 with the picture, whatever follows.
	room := s.columns
	if p.Format == mpeg.FormatMPEG1 {
		room *= s.rows + 1 - slice.Code()
	}
	for more := true; more; more = room != 0 && !mpeg.AtSliceEnd(r) {
		vector := m.Vector
		if !p.ReadMacroblock(r, m) || r.Overrun() {
			return false
		}
		if m.Increment > 1 && previous != sliceStart {
			s.countSkipped(previous, vector)
		}
		s.report.Activity.add(p.Type, m.Type, &m.Vector, 1)
		s.macroblock(typeContext(p.Type, previous))
		previous, room = m.Type, room-m.Increment
	}
	return s.sliceTail(slice.Body(), typeContext(p.Type, previous))
}

func (s *Splitter) countSkipped(previous mpeg.MacroblockType, vector [2][2]int32) {
	if s.picture.Type == mpeg.PictureP {
		previous, vector = mpeg.Forward, [2][2]int32{}
	}
	s.report.Activity.add(s.picture.Type, previous, &vector, s.m.Increment-1)
}

func (s *Splitter) sliceHeader(row int) {
	switch row {
	case s.row + 1:
		s.sliceKind(sliceNextRow)
	case s.row:
		s.sliceKind(sliceSameRow)
	default:
		s.sliceKind(sliceAnyRow)
		s.modes.Put(uint64(row), 8)
	}
	s.row = row
	s.modes.Reserve(int(s.r.Pos/8) + 1)
	s.modes.Copy(&s.r, 0, s.r.Pos)
}

// sliceTail ends a slice, and keeps what follows its last macroblock: padding,
// or a container's bytes that were left in the stream.
func (s *Splitter) sliceTail(body []byte, context int) bool {
	r := &s.r
	if r.Read(-r.Pos&7) != 0 {
		return false
	}
	s.modes.Reserve(2)
	tail := body[r.Pos/8:]
	if len(tail) == 0 {
		s.modes.symbol(context, symbolEnd)
		return true
	}
	s.modes.symbol(context, symbolEndWithTail)
	var verbatim int
	s.literals, verbatim = appendTail(s.literals, tail)
	s.report.Unparsed += verbatim
	return true
}

// maxModesSize bounds a macroblock's bytes in Modes, after its address.
const maxModesSize = 64

func (s *Splitter) macroblock(context int) {
	m, w := &s.m, &s.modes
	w.Reserve(2*m.Stuffing + maxModesSize)
	for range m.Stuffing {
		w.symbol(context, symbolStuffing)
	}
	if m.Increment == 1 {
		w.symbol(context, int(m.Type))
	} else {
		w.symbol(context, int(m.Type)+symbolSkips)
		mpeg.WriteIncrement(&w.Writer, m.Increment-1)
	}
	m.CopyModes(&w.Writer, &s.r)
	if m.Type&mpeg.Intra != 0 {
		s.picture.WriteDC(&w.Writer, m)
	}
	if !m.Type.HasBlocks() {
		return
	}
	s.coefficients()
	for _, quirk := range m.Quirks {
		index := s.ordinal*quirkSpan + int(quirk.Index)
		step := uint64(index-s.lastQuirk) << 1
		if quirk.Long {
			step++
		}
		s.quirks, s.lastQuirk = binary.AppendUvarint(s.quirks, step), index
	}
	s.ordinal++
}
