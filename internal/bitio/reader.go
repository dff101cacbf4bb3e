// Package bitio reads and writes bit strings, most significant bit first.
//
// Both directions move eight bytes at a time with no branch, which is what the
// codec's hot loops need; each keeps slack behind its data to allow that.
package bitio

import (
	"encoding/binary"
	"unsafe"
)

// WindowBits is how many bits of a window are always valid.
const WindowBits = 57

// Reader reads bits. Past the end it reads zeros; Overrun tells. Call Reset first.
type Reader struct {
	// Pos is the position, in bits.
	Pos  uint
	size uint   // of the data, in bytes
	buf  []byte // the data, then slack
}

var slack [SpanBits/8 + 16]byte

// Reset starts reading a copy of data.
func (r *Reader) Reset(data []byte) {
	r.buf = append(append(r.buf[:0], data...), slack[:8]...)
	r.Pos, r.size = 0, uint(len(data))
}

// NewReader returns a reader of a copy of data.
func NewReader(data []byte) *Reader {
	r := new(Reader)
	r.Reset(data)
	return r
}

// At returns the window at a position: the bits from there on, left-aligned.
func (r *Reader) At(pos uint) uint64 {
	// The clamp keeps the load inside buf, so the bounds check can go.
	at := unsafe.Add(unsafe.Pointer(unsafe.SliceData(r.buf)), min(pos>>3, r.size))
	return binary.BigEndian.Uint64((*[8]byte)(at)[:]) << (pos & 7)
}

// Window returns the window at the current position.
func (r *Reader) Window() uint64 { return r.At(r.Pos) }

// Read returns the next n bits, 0 to WindowBits of them.
func (r *Reader) Read(n uint) uint64 {
	r.Pos += n
	return r.At(r.Pos-n) >> 1 >> (^n & 63)
}

// Int is Read for a header field.
func (r *Reader) Int(n uint) int { return int(r.Read(n)) }

// Flag returns the next bit.
func (r *Reader) Flag() bool { return r.Read(1) != 0 }

// Left returns the number of unread bits, which is negative after an overrun.
func (r *Reader) Left() int { return int(r.size*8) - int(r.Pos) }

// Overrun reports whether more bits were read than the data has.
func (r *Reader) Overrun() bool { return r.Pos > r.size*8 }

// SpanBits is the length of a Span, a power of two.
const SpanBits = 16384

// Span is a stretch of a reader's bits, for a hot loop that reads less than
// SpanBits. It takes one register, and its reads need no clamp.
type Span struct{ bytes *[len(slack)]byte }

// AllowSpans adds the slack that Span needs. Call it after Reset.
func (r *Reader) AllowSpans() { r.buf = append(r.buf, slack[:]...) }

// Span returns the bits from the current byte on, and the position within them.
func (r *Reader) Span() (span Span, pos uint) {
	return Span{(*[len(slack)]byte)(r.buf[min(r.Pos>>3, r.size):])}, r.Pos & 7
}

// At returns the window at a position.
func (s Span) At(pos uint) uint64 {
	return binary.BigEndian.Uint64(s.bytes[pos%SpanBits>>3:][:8]) << (pos & 7)
}

// Pointer returns the span's first byte, for assembly. Sixteen more bytes follow its last.
func (s Span) Pointer() *byte { return &s.bytes[0] }
