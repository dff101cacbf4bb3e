package packet

import (
	"cmp"
	"slices"
)

// MaxAssembly caps the bytes that an Assembler holds. Past it the oldest
// frames are released as they are.
const MaxAssembly = 256 << 20

// packetOverhead is charged for each packet held, so that empty ones count too.
const packetOverhead = 512

// Assembler turns packets in any priority order back into frames in decode
// order, stream by stream. It releases a frame as soon as it is whole or
// nothing more can come for it. The zero value is ready to use.
type Assembler struct {
	// Unusable counts packets that came twice, too late or without the layer below.
	Unusable int64

	streams []assembly
	held    int
}

// assembly is one stream's frames under way.
type assembly struct {
	open    []openFrame // by number
	next    uint64      // every frame before this one was released or passed over
	edge    uint64      // the latest edge that a packet told of
	started bool
}

type openFrame struct {
	Frame
	closed bool
	size   int
}

// Push takes a packet, whose payload must stay unchanged, and appends the
// frames that it releases to dst.
func (a *Assembler) Push(dst []Frame, p Packet) []Frame {
	for int(p.Stream) >= len(a.streams) {
		a.streams = append(a.streams, assembly{})
	}
	s := &a.streams[p.Stream]
	if s.restartsAt(&p.Header) {
		dst = a.release(dst, s, MaxFrame+1)
		*s = assembly{}
	}
	if !s.started {
		s.started, s.next = true, p.Edge()
	}
	s.edge = max(s.edge, p.Edge())
	if p.Kind == Mark {
		mark := p
		return append(a.release(dst, s, s.edge), Frame{Stream: p.Stream, Number: p.Frame, Mark: &mark})
	}
	if p.Frame < s.next || !a.add(s, p) {
		a.Unusable++
	}
	dst = a.release(dst, s, s.edge)
	for a.held > MaxAssembly && len(s.open) > 0 {
		dst = a.release(dst, s, s.open[0].Number+1)
	}
	return dst
}

// restartsAt reports whether the numbering starts again, as it does when a
// sender restarts or two saved streams are joined.
func (s *assembly) restartsAt(h *Header) bool {
	return s.started && h.Kind != Refinement && h.Frame < s.edge ||
		h.Kind == Base && h.Discont && h.Frame < s.next
}

// Flush appends every frame that is held to dst, and forgets the streams.
func (a *Assembler) Flush(dst []Frame) []Frame {
	for i := range a.streams {
		dst = a.release(dst, &a.streams[i], MaxFrame+1)
	}
	a.streams = nil
	return dst
}

func (a *Assembler) add(s *assembly, p Packet) bool {
	i, found := slices.BinarySearchFunc(s.open, p.Frame, func(f openFrame, number uint64) int {
		return cmp.Compare(f.Number, number)
	})
	if !found {
		if p.Kind == Refinement {
			return false
		}
		s.open = slices.Insert(s.open, i, openFrame{Frame: Frame{Stream: p.Stream, Number: p.Frame}})
	}
	f := &s.open[i]
	switch have := len(f.Layers); {
	case p.Kind == Side && f.Side == nil:
		side := p
		f.Side = &side
	case p.Kind == Base && have == 0:
		f.Layers = append(make([]Packet, 0, max(p.Layers, 1)), p)
	case p.Kind == Refinement && int(p.Layer) == have && have < int(f.Layers[0].Layers) && !f.Layers[have-1].Cut:
		f.Layers = append(f.Layers, p)
	default:
		f.closed = f.closed || p.Last
		return false
	}
	f.closed = f.closed || p.Last || p.Cut || f.Whole()
	f.size += len(p.Payload) + packetOverhead
	a.held += len(p.Payload) + packetOverhead
	return true
}

// release appends the frames before edge, and the closed ones that follow them
// without a hole.
func (a *Assembler) release(dst []Frame, s *assembly, edge uint64) []Frame {
	s.next = max(s.next, edge)
	n := 0
	for ; n < len(s.open); n++ {
		f := &s.open[n]
		if f.Number > s.next || f.Number == s.next && !f.closed {
			break
		}
		s.next = max(s.next, f.Number+1)
		a.held -= f.size
		dst = append(dst, f.Frame)
	}
	s.open = slices.Delete(s.open, 0, n)
	return dst
}
