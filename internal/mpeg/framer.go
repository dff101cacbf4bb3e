package mpeg

import "bytes"

// MaxFrameSize caps a frame's bytes. A longer one is cut into pieces.
const MaxFrameSize = 16 << 20

// MaxFrameUnits caps a frame's start codes in the same way. A 1080-line frame
// with a slice for each macroblock has 8,160.
const MaxFrameUnits = 1 << 17

// MaxFrameParts caps a frame's parts in the same way. An undamaged field pair
// with an end code has three.
const MaxFrameParts = 256

// Part is a run of units that are not slices, and the slices that follow it.
type Part struct {
	Headers []byte
	Slices  []Unit
}

// Frame is the bytes of one frame picture or field pair, with the headers
// before it and a sequence end code after it. In a damaged stream it can be
// anything: frames always add up to the input.
type Frame struct {
	Parts []Part
	// Offset is where the frame starts in the input, and Size its length.
	Offset int64
	Size   int
	// FirstPicture and LastPicture are where its picture start codes are in the
	// input, or Offset if it has none.
	FirstPicture, LastPicture int64
}

// Framer cuts a stream that comes in any chunking into frames. The zero value
// is ready to use.
type Framer struct {
	buf     []byte
	start   int   // of the frame under way, in buf
	offset  int64 // of that frame, in the input
	scanned int   // the search for start codes resumes here; like all below, from start
	units   []int // where the frame's start codes are

	parts     int // runs of headers that began after a slice
	inSlices  bool
	pictures  int
	pictureAt int
	firstOpen bool // the first picture is a field
	// second is the index in units of a picture header that may be a second
	// field; its extension will tell. It is 0 if there is none.
	second int
}

// Push takes the next chunk, and appends the frames that it completes to dst.
// They own their bytes.
func (f *Framer) Push(dst []Frame, chunk []byte) []Frame {
	if f.start > 0 {
		f.buf, f.start = append(f.buf[:0], f.buf[f.start:]...), 0
	}
	f.buf = append(f.buf, chunk...)
	for {
		data := f.buf[f.start:]
		data = data[:min(len(data), MaxFrameSize)]
		at := nextStartCode(data, f.scanned)
		switch {
		case at >= 0:
			dst = f.unit(dst, at)
		case len(data) == MaxFrameSize:
			dst = f.cut(dst, MaxFrameSize)
		default:
			f.scanned = max(f.scanned, len(data)-(StartCodeSize-1))
			return dst
		}
	}
}

// Flush appends what is left, as the last frame or two.
func (f *Framer) Flush(dst []Frame) []Frame {
	for f.start < len(f.buf) {
		if end := len(f.buf) - f.start; f.second > 0 && !f.pairs(end) {
			dst = f.Push(f.cut(dst, f.units[f.second]), nil)
		} else {
			dst = f.cut(dst, end)
		}
	}
	return dst
}

// Offset returns the number of bytes pushed.
func (f *Framer) Offset() int64 { return f.offset + int64(len(f.buf)-f.start) }

// unit takes note of a start code, which completes the unit before it.
func (f *Framer) unit(dst []Frame, at int) []Frame {
	code := int(f.buf[f.start+at+StartCodeSize-1])
	if f.pictures == 1 && f.second == 0 && len(f.units) > 1 && f.units[len(f.units)-2] == f.pictureAt {
		f.firstOpen = isFieldExtension(f.lastUnit(at))
	}
	if f.second > 0 && len(f.units) == f.second+2 {
		if !f.pairs(at) {
			return f.cut(dst, f.units[f.second])
		}
		f.second = 0
	}
	opens := code == SequenceCode || code == GroupCode || code == PictureCode
	switch {
	case f.second > 0 && code != ExtensionCode:
		return f.cut(dst, f.units[f.second])
	case code == PictureCode && f.pictures == 1 && f.firstOpen:
		f.second = len(f.units)
	case opens && f.pictures > 0, len(f.units) == MaxFrameUnits, f.parts == MaxFrameParts-1:
		return f.cut(dst, at)
	case code == PictureCode:
		f.pictureAt = at
	}
	if code == PictureCode {
		f.pictures++
	}
	if f.inSlices && !isSlice(code) {
		f.parts++
	}
	f.inSlices = isSlice(code)
	f.units, f.scanned = append(f.units, at), at+StartCodeSize
	if code == SequenceEndCode && f.pictures > 0 {
		return f.cut(dst, f.scanned) // a still picture must not wait for more input
	}
	return dst
}

func (f *Framer) lastUnit(end int) Unit { return f.buf[f.start+f.units[len(f.units)-1] : f.start+end] }

// pairs reports whether the second picture, whose extension is the last unit
// and ends at end, is the other field of the first. A recording that starts
// between two fields is told by their temporal references.
func (f *Framer) pairs(end int) bool {
	if len(f.units) != f.second+2 || !isFieldExtension(f.lastUnit(end)) {
		return false
	}
	data := f.buf[f.start:]
	first, second := data[f.pictureAt+StartCodeSize:], data[f.units[f.second]+StartCodeSize:]
	return first[0] == second[0] && first[1]>>6 == second[1]>>6
}

func isFieldExtension(u Unit) bool {
	if !u.IsPictureExtension() || len(u.Body()) < 3 {
		return false
	}
	structure := Structure(u.Body()[2] & 3)
	return structure == TopField || structure == BottomField
}

// cut ends the frame after size bytes. What follows is scanned again.
func (f *Framer) cut(dst []Frame, size int) []Frame {
	data := bytes.Clone(f.buf[f.start : f.start+size])
	frame := Frame{Offset: f.offset, Size: size, FirstPicture: f.offset + int64(f.pictureAt), LastPicture: f.offset}
	slices := make([]Unit, 0, len(f.units))
	headersFrom := 0
	for i, at := range f.units {
		if at >= size {
			break
		}
		code := int(data[at+StartCodeSize-1])
		if code == PictureCode {
			frame.LastPicture = f.offset + int64(at)
		}
		if !isSlice(code) {
			continue
		}
		end := size
		if i+1 < len(f.units) {
			end = f.units[i+1]
		}
		if at > headersFrom || frame.Parts == nil {
			frame.Parts, slices = append(frame.Parts, Part{Headers: data[headersFrom:at]}), slices[len(slices):]
		}
		slices, headersFrom = append(slices, data[at:end]), end
		frame.Parts[len(frame.Parts)-1].Slices = slices
	}
	if headersFrom < size {
		frame.Parts = append(frame.Parts, Part{Headers: data[headersFrom:]})
	}
	*f = Framer{buf: f.buf, start: f.start + size, offset: f.offset + int64(size), units: f.units[:0]}
	return append(dst, frame)
}
