package packet

import (
	"encoding/binary"
	"fmt"
	"math"
)

// Codec identifies what a stream's payloads hold.
type Codec uint8

// The codecs of format version 1.
const (
	MPEG1 Codec = iota + 1
	MPEG2
	H264
	H265
	// Audio is any coded audio: each payload is one buffer of Description.Caps.
	Audio
)

// IsVideo reports whether the codec is a video codec.
func (c Codec) IsVideo() bool { return c >= MPEG1 && c <= H265 }

func (c Codec) String() string {
	if c < MPEG1 || c > Audio {
		return fmt.Sprintf("codec %d", uint8(c))
	}
	return [...]string{"MPEG-1", "MPEG-2", "H.264", "H.265", "audio"}[c-MPEG1]
}

// Fraction is a frame rate or an aspect ratio; the zero value means unknown.
type Fraction struct{ Num, Den int }

// Float returns the fraction's value, or 0 if it is unknown.
func (f Fraction) Float() float64 {
	if f.Den == 0 {
		return 0
	}
	return float64(f.Num) / float64(f.Den)
}

// Description is what a receiver needs to set up a decoder. It is comparable.
type Description struct {
	Codec Codec
	// Streams is the number of streams in the packet stream, numbered from 0.
	Streams int
	// Width, Height, Rate and PixelAspect describe video, and are 0 if unknown.
	Width, Height int
	Rate          Fraction
	PixelAspect   Fraction
	Interlaced    bool
	// Caps are the coded stream's GStreamer caps as text, where the other
	// fields do not say enough.
	Caps string
}

const interlacedBit = 0x80

func (d *Description) append(dst []byte) []byte {
	dst = append(dst, byte(d.Codec)|bitIf(d.Interlaced, interlacedBit), byte(d.Streams))
	for _, v := range [...]int{d.Width, d.Height, d.Rate.Num, d.Rate.Den, d.PixelAspect.Num, d.PixelAspect.Den, len(d.Caps)} {
		dst = binary.AppendUvarint(dst, uint64(v))
	}
	return append(dst, d.Caps...)
}

func (c *cursor) description() *Description {
	first := c.byte()
	d := &Description{Codec: Codec(first &^ interlacedBit), Interlaced: first&interlacedBit != 0}
	d.Streams = int(c.uvarint(MaxStreams))
	d.Width, d.Height = int(c.uvarint(MaxDimension)), int(c.uvarint(MaxDimension))
	d.Rate = Fraction{int(c.uvarint(math.MaxInt32)), int(c.uvarint(math.MaxInt32))}
	d.PixelAspect = Fraction{int(c.uvarint(math.MaxInt32)), int(c.uvarint(math.MaxInt32))}
	d.Caps = string(c.bytes(int(c.uvarint(MaxCapsLength))))
	return d
}
