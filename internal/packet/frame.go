package packet

// Frame is the packets that came for one frame, or a mark.
type Frame struct {
	Stream uint8
	Number uint64
	// Layers holds the base and the refinements that follow it without a hole.
	// It is empty if the base did not come.
	Layers []Packet
	// Side is the frame's side packet, if it has one.
	Side *Packet
	// Mark is set, and no other packet, when this stands for a mark.
	Mark *Packet
}

// Base returns the header of the frame's base, or nil if it has none.
func (f *Frame) Base() *Header {
	if len(f.Layers) == 0 {
		return nil
	}
	return &f.Layers[0].Header
}

// Whole reports whether every layer that the frame was split into is there.
func (f *Frame) Whole() bool {
	n := len(f.Layers)
	return n > 0 && n == int(f.Layers[0].Layers) && !f.Layers[n-1].Cut
}

// AppendPackets appends the frame's packets as a stream in decode order has
// them: no lag, and the last one flagged.
func (f *Frame) AppendPackets(dst []Packet) []Packet {
	start := len(dst)
	if f.Mark != nil {
		return append(dst, *f.Mark)
	}
	if f.Side != nil {
		dst = append(dst, *f.Side)
	}
	dst = append(dst, f.Layers...)
	for i := start; i < len(dst); i++ {
		dst[i].Lag, dst[i].Last = 0, i == len(dst)-1
	}
	return dst
}

// NewMark returns a mark: nothing more comes for the stream's frames before
// the one that h names, and they end at h.PTS.
func NewMark(h Header) Packet {
	return Packet{Header: Header{Kind: Mark, Priority: Highest, Stream: h.Stream, Frame: h.Frame, PTS: h.PTS}}
}

// Ledger remembers which frames of one stream can be decoded. The zero value
// knows none.
type Ledger struct {
	bits [ledgerFrames / 64]uint64
	next uint64 // frames from here on are unrecorded
}

// ledgerFrames covers the longest reference from the far end of the widest window.
const ledgerFrames = 2 * MaxLag

// Admit reports whether all the references of a base were admitted before it,
// and if so admits its frame too.
func (l *Ledger) Admit(base *Header) bool {
	ok := l.Decodable(base)
	l.Set(base.Frame, ok)
	return ok
}

// Decodable reports whether all the references of a base were admitted.
func (l *Ledger) Decodable(base *Header) bool {
	for _, distance := range base.Refs[:base.Refs.Len()] {
		if !l.Has(base.Frame - uint64(distance)) {
			return false
		}
	}
	return true
}

// Has reports whether a frame was admitted.
func (l *Ledger) Has(frame uint64) bool {
	return frame < l.next && l.next-frame <= ledgerFrames && l.bits[frame%ledgerFrames/64]>>(frame%64)&1 != 0
}

// Set records whether a frame can be decoded. A frame too old to remember
// means that the stream started again, and clears the ledger.
func (l *Ledger) Set(frame uint64, decodable bool) {
	if frame >= l.next+ledgerFrames || frame+ledgerFrames < l.next {
		*l = Ledger{next: frame}
	}
	for ; l.next <= frame; l.next++ {
		l.bits[l.next%ledgerFrames/64] &^= 1 << (l.next % 64)
	}
	word := &l.bits[frame%ledgerFrames/64]
	if *word &^= 1 << (frame % 64); decodable {
		*word |= 1 << (frame % 64)
	}
}
