package bitio

import (
	"encoding/binary"
	"unsafe"
)

// Writer writes bits into room that Reserve made. The zero value is empty.
type Writer struct {
	State
	buf []byte
}

// State is a point in a Writer's output, for Rewind.
type State struct {
	Recent uint64 // the latest bits, right-aligned
	Pos    uint   // in bits
}

// Reserve makes room for n more bytes.
func (w *Writer) Reserve(n int) {
	if need := int(w.Pos>>3) + n + 9; need > len(w.buf) {
		w.grow(need)
	}
}

func (w *Writer) grow(need int) {
	w.buf = append(w.buf, make([]byte, need+need/2-len(w.buf))...)
}

// Put writes v, which must fit in n bits, 0 to WindowBits of them.
func (w *Writer) Put(v uint64, n uint) { w.State = w.PutAt(w.State, v, n) }

// PutAt is Put for a hot loop that keeps the state in a local variable, and
// stores it in the writer when it is done.
func (w *Writer) PutAt(s State, v uint64, n uint) State {
	recent := s.Recent<<(n&63) | v
	// Indexing the last of the eight bytes is the one bounds check needed.
	at := unsafe.Add(unsafe.Pointer(&w.buf[s.Pos>>3+7]), -7)
	binary.BigEndian.PutUint64((*[8]byte)(at)[:], recent<<(-(s.Pos&7+n)&63))
	return State{recent, s.Pos + n}
}

// Flag writes one bit.
func (w *Writer) Flag(set bool) {
	if set {
		w.Put(1, 1)
	} else {
		w.Put(0, 1)
	}
}

// Copy writes the bits of r between two positions.
func (w *Writer) Copy(r *Reader, from, to uint) {
	const step = 56
	for ; to-from > step; from += step {
		w.Put(r.At(from)>>(64-step), step)
	}
	w.Put(r.At(from)>>1>>(^(to-from)&63), to-from)
}

// Align writes zeros up to the next byte boundary.
func (w *Writer) Align() {
	w.Reserve(1)
	w.Put(0, -w.Pos&7)
}

// Append aligns the output and writes whole bytes. It makes its own room.
func (w *Writer) Append(data []byte) {
	w.Align()
	w.Reserve(len(data))
	w.Pos += 8 * uint(copy(w.buf[w.Pos>>3:], data))
}

// AppendZeros is Append for n zero bytes.
func (w *Writer) AppendZeros(n int) {
	w.Align()
	w.Reserve(n)
	clear(w.buf[w.Pos>>3:][:n])
	w.Pos += 8 * uint(n)
}

// Len returns the number of whole bytes written.
func (w *Writer) Len() int { return int(w.Pos >> 3) }

// Bytes aligns the output and returns it. It is valid until the next write.
func (w *Writer) Bytes() []byte {
	w.Align()
	return w.buf[:w.Pos>>3]
}

// Rewind discards what was written since the writer was in state s. The zero
// State empties it.
func (w *Writer) Rewind(s State) { w.State = s }

// Pointer returns the output's first byte, for assembly that does what PutAt
// does. It is valid until the next Reserve.
func (w *Writer) Pointer() *byte { return &w.buf[0] }
