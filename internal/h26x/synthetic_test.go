package h26x

import (
	"math/bits"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// bitWriter writes the headers of structures that x264 and x265 never make.
type bitWriter struct {
	data []byte
	pos  int
}

func (w *bitWriter) u(width, value int) *bitWriter {
	for len(w.data)*8 < w.pos+width {
		w.data = append(w.data, 0)
	}
	counter{value, width, w.pos}.put(w.data)
	w.pos += width
	return w
}

func (w *bitWriter) ue(values ...int) *bitWriter {
	for _, v := range values {
		w.u(2*bits.Len(uint(v+1))-1, v+1)
	}
	return w
}

func (w *bitWriter) unit(header ...byte) []byte {
	return byteStream.join([][]byte{appendEscaped(header, w.u(1, 1).data)})
}

// avcSets returns an interlaced stream's sets: three references, 4-bit counters.
func avcSets() []byte {
	sps := new(bitWriter).u(24, 77<<16|30).ue(0, 0, 0, 0, 3).u(1, 0).ue(3, 1).u(5, 0b00100)
	return append(sps.unit(0x67), avcPictureSet(0)...)
}

func avcPictureSet(quantiser int) []byte {
	return new(bitWriter).ue(0, 0).u(2, 0).ue(0, 0, 0).u(3, 0).ue(quantiser, 0, 0).u(3, 0).unit(0x68)
}

// Values of field_pic_flag and bottom_field_flag.
const (
	wholeFrame  = 0
	topField    = 2
	bottomField = 3
)

// avcPicture returns an access unit of one slice. Its kind is D for IDR, I, P,
// R for a P that resets, or b for a B that is no reference.
func avcPicture(kind byte, structure, frameNum, order int) []byte {
	sliceType := map[byte]int{'D': sliceI, 'I': sliceI, 'b': sliceB}[kind]
	w := new(bitWriter).ue(0, sliceType, 0).u(4, frameNum).u(max(bits.Len(uint(structure)), 1), structure)
	switch kind {
	case 'D':
		return append(avcSets(), w.ue(0).u(4, order).u(2, 0).unit(0x65)...)
	case 'b':
		return w.u(4, order).unit(0x01)
	case 'R':
		return w.u(4, order).u(3, 1).ue(5, 0).unit(0x41)
	}
	return w.u(4, order).u(3, 0).unit(0x41)
}

func avcClip(units ...[]byte) clip { return clip{packet.H264, units} }

// hevcSets returns the sets of a stream with three sub-layers and no reordering.
func hevcSets() []byte {
	sps := new(bitWriter).u(8, 2<<1).u(48, 1).u(48, 1).u(16, 0).ue(0, 1, 64, 64).u(1, 0).ue(0, 0, 4).u(1, 0).ue(4, 0, 0)
	return append(sps.unit(33<<1, 1), new(bitWriter).ue(0, 0).u(5, 0).unit(34<<1, 1)...)
}

func hevcPicture(kind, layer byte, order int) []byte {
	w := new(bitWriter).u(1, 1)
	if kind >= 16 {
		return append(hevcSets(), w.u(1, 0).ue(0, 2).u(8, order).unit(kind<<1, 1)...)
	}
	return w.ue(0, 1).u(8, order).unit(kind<<1, layer+1)
}
