package rtppayload

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// MinSize is the smallest payload size that a Packetizer can work with.
const MinSize = HeaderSize + 1

// Payload is the content of one RTP packet.
type Payload struct {
	Data []byte
	// Time is when the payload is due to be sent: the latest DTS so far.
	Time time.Duration
	// Marker is set on the last payload of a run that belongs to one frame.
	Marker bool
}

// Packetizer cuts packets into payloads. The zero value is ready to use.
type Packetizer struct {
	schedule schedule
	unit     uint16
	wire     []byte

	// held is the latest payload. It waits for the next packet, which may join
	// it and which tells whether it takes the marker.
	held   Payload
	whole  bool          // held is a whole unit
	last   packet.Header // of the packet that ends held
	layers uint8         // of that packet's frame, or 0 if unknown
}

// Push takes a packet and appends the payloads that are ready to dst. None is
// longer than size, which is at least MinSize.
func (z *Packetizer) Push(dst []Payload, p *packet.Packet, size int) []Payload {
	if p.Stream != z.last.Stream || p.Frame != z.last.Frame {
		dst, z.layers = z.Flush(dst), 0
	}
	if p.Kind == packet.Base {
		z.layers = p.Layers
		z.schedule.advance(&p.Header)
	}
	z.wire = p.Append(z.wire[:0])
	if z.joins(&p.Header) && len(z.held.Data)+len(z.wire) <= size {
		z.held.Data = append(z.held.Data, z.wire...)
	} else {
		dst = z.fragment(dst, &p.Header, size)
	}
	z.last = p.Header
	if p.Last || p.Cut || p.Kind == packet.Mark || p.Kind != packet.Side && p.Layer+1 == z.layers {
		dst = z.Flush(dst)
	}
	return dst
}

// Flush appends the payload that is held back, if any, to dst.
func (z *Packetizer) Flush(dst []Payload) []Payload {
	z.held.Marker = true
	return z.release(dst)
}

// Reset forgets the stream, but numbers the next unit after the last one.
func (z *Packetizer) Reset() { *z = Packetizer{unit: z.unit} }

func (z *Packetizer) joins(h *packet.Header) bool {
	return z.held.Data != nil && z.whole && z.last.Kind != packet.Side &&
		h.Kind == packet.Refinement && h.Layer == z.last.Layer+1
}

func (z *Packetizer) fragment(dst []Payload, of *packet.Header, size int) []Payload {
	h := Header{Kind: of.Kind, Layer: of.Layer, Priority: of.Priority, Unit: z.unit}
	z.unit++
	z.whole = HeaderSize+len(z.wire) <= size
	for rest := z.wire; len(rest) > 0; h.Fragment++ {
		dst = z.release(dst)
		n := min(len(rest), size-HeaderSize)
		h.End = n == len(rest)
		data := h.Append(make([]byte, 0, HeaderSize+n))
		z.held, rest = Payload{Data: append(data, rest[:n]...), Time: z.schedule.now}, rest[n:]
	}
	return dst
}

func (z *Packetizer) release(dst []Payload) []Payload {
	if z.held.Data != nil {
		dst = append(dst, z.held)
	}
	z.held = Payload{}
	return dst
}
