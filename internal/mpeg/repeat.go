package mpeg

import "github.com/gst-speg/gst-speg/internal/bitio"

// Repeat describes a picture that only shows a reference picture again.
type Repeat struct {
	// Type is PictureP or PictureB.
	Type PictureType
	// Backward makes a B picture show the later reference, not the earlier.
	Backward          bool
	TemporalReference int
	TopFieldFirst     bool
	RepeatFirstField  bool
	// UserData holds whole units, for the place after the picture's header.
	UserData []byte
}

// Encode returns the picture, as a frame of the sequence.
func (r *Repeat) Encode(s *Sequence) []byte {
	p := Picture{Type: r.Type, Format: s.Format, Structure: FramePicture, frameOnly: true, fCode: [2][2]uint8{{1, 1}, {1, 1}}}
	var w bitio.Writer
	r.writeHeaders(&w, &p)
	w.Append(r.UserData)

	kind := Forward
	if r.Backward {
		kind = Backward
	}
	columns, rows := s.Macroblocks()
	if s.Format == FormatMPEG1 { // whose slices can span rows
		columns, rows = columns*rows, 1
	}
	for row := range rows {
		if s.Format != FormatMPEG1 && s.Height > maxLines {
			w.Append(StartCode(byte(firstSliceCode + row%128)))
			w.Put(uint64(row/128), 3)
		} else {
			w.Append(StartCode(byte(firstSliceCode + row)))
		}
		w.Reserve(2)
		w.Put(1<<1, 5+1) // quantiser_scale_code, extra_bit_slice
		WriteIncrement(&w, 1)
		p.writeCopy(&w, kind, [2]int32{})
		if columns > 1 {
			WriteIncrement(&w, columns-1)
			p.writeCopy(&w, kind, [2]int32{})
		}
	}
	return w.Bytes()
}

func (r *Repeat) writeHeaders(w *bitio.Writer, p *Picture) {
	const headerRoom = 8
	fCode := uint64(1)
	if p.Format != FormatMPEG1 {
		fCode = 7 // MPEG-2 gives it in the extension
	}
	w.Append(StartCode(PictureCode))
	w.Reserve(headerRoom)
	w.Put(uint64(r.TemporalReference&(TemporalReferences-1)), 10)
	w.Put(uint64(p.Type), 3)
	w.Put(0xFFFF, 16) // vbv_delay
	for range p.directions() {
		w.Put(fCode, 1+3)
	}
	w.Flag(false) // extra_bit_picture
	if p.Format == FormatMPEG1 {
		return
	}
	backward := uint64(unusedFCode<<4 | unusedFCode)
	if p.Type == PictureB {
		backward = 0x11
	}
	w.Append(StartCode(ExtensionCode))
	w.Reserve(headerRoom)
	w.Put(pictureCodingExtension<<16|0x11<<8|backward, 4+16)
	w.Put(uint64(FramePicture), 2+2) // after intra_dc_precision
	w.Flag(r.TopFieldFirst)
	w.Put(1<<4, 5) // frame_pred_frame_dct, then four flags that are clear
	w.Flag(r.RepeatFirstField)
	w.Flag(p.Format == Format420) // chroma_420_type
	w.Put(1<<1, 2)                // progressive_frame, composite_display_flag
}

// Copy returns a coded B frame again, in the repeat's place in time. It stands
// in where no reference picture is recent enough to be shown.
func (r *Repeat) Copy(frame []byte) []byte {
	out, userData := make([]byte, 0, len(frame)+len(r.UserData)), r.UserData
	for unit := range Units(frame) {
		code := unit.Code()
		if isSlice(code) {
			out, userData = append(out, userData...), nil
		} else if code != PictureCode && code != ExtensionCode {
			continue
		}
		out = append(out, unit...)
		body := Unit(out[len(out)-len(unit):]).Body()
		if code == PictureCode && len(body) >= 2 {
			reference := r.TemporalReference & (TemporalReferences - 1)
			body[0], body[1] = byte(reference>>2), byte(reference<<6)|body[1]&0x3F
		} else if unit.IsPictureExtension() && len(body) >= 5 && body[4]&0x80 != 0 { // progressive_frame
			body[3] = body[3]&^0x82 | bit(r.TopFieldFirst)<<7 | bit(r.RepeatFirstField)<<1
		}
	}
	return out
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}
