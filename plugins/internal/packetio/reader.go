package packetio

import (
	"bytes"
	"errors"
	"sync/atomic"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// ReaderFuncs are what a Reader calls, on the streaming thread.
type ReaderFuncs struct {
	// Packet takes each packet. Unless Keep is set, the payload is valid only during the call.
	Packet func(packet.Packet) gstutil.Flow
	// Keep gives every packet a payload of its own.
	Keep bool
	// Segment, if set, is told of each TIME segment before its first packet.
	Segment func(gstutil.Segment)
}

// Reader turns buffers into timed packets, and reports damage and wrong input.
// All but Skipped is for the streaming thread.
type Reader struct {
	element *gstutil.Element
	funcs   ReaderFuncs
	packets packet.Reader
	placer  placer
	damage  damage
	skipped atomic.Int64

	parsedCaps bool
	// whole is the buffer being read and its packet's header, if it is exactly one packet.
	whole       *gstutil.Buffer
	wholeHeader packet.Header
	// origin is the offset in the source of the first byte that packets was fed.
	origin int64
	// noted, if set, sees each base of unparsed input before it is shifted, and its offset.
	noted func(h *packet.Header, offset int64)
}

// NewReader returns a reader that posts its messages on e.
func NewReader(e *gstutil.Element, funcs ReaderFuncs) *Reader {
	r := &Reader{element: e, funcs: funcs}
	r.Reset()
	return r
}

// Reset forgets everything, as when the element starts.
func (r *Reader) Reset() {
	r.parsedCaps, r.damage = false, damage{}
	r.skipped.Store(0)
	r.Flush()
}

// Flush forgets the input so far and the segment.
func (r *Reader) Flush() {
	r.packets, r.origin = packet.Reader{}, 0
	r.placer = placer{element: r.element, funcs: r.funcs, upstream: gstutil.NewSegment(gstutil.FormatBytes)}
	r.damage.resume()
}

// SetCaps takes the input's caps.
func (r *Reader) SetCaps(caps gstutil.Caps) {
	r.parsedCaps = caps.Structure().Fields["parsed"] == true
}

// SetSegment takes upstream's segment, in any format.
func (r *Reader) SetSegment(s gstutil.Segment) {
	if s.Format == gstutil.FormatBytes && r.packets.Offset() == 0 {
		r.origin = int64(s.Start)
	}
	r.placer.setUpstream(s, r.parsedCaps)
}

// Parsed reports whether upstream gives one packet a buffer, in its own TIME segment.
func (r *Reader) Parsed() bool { return r.placer.parsed }

// Segment returns the TIME segment of the packet being delivered.
func (r *Reader) Segment() gstutil.Segment { return r.placer.segment }

// Skipped returns the number of bytes that belonged to no intact packet. Any thread may call it.
func (r *Reader) Skipped() uint64 { return uint64(r.skipped.Load()) }

// Read delivers the packets that a buffer completes. The buffer is only lent.
func (r *Reader) Read(b *gstutil.Buffer) gstutil.Flow {
	m := b.Map()
	defer m.Unmap()
	r.damage.sample(m.Data)
	r.packets.Feed(m.Data)
	arrival := b.DTS()
	if arrival == gstutil.None {
		arrival = b.PTS()
	}
	if r.Parsed() {
		// Half a packet is damage here, and waiting for the rest would stall.
		r.packets.End()
	}
	return r.deliver(b, len(m.Data), arrival)
}

// End delivers what is left at the end of the stream. If the input held bytes
// but no packet, it posts an error that says what they are.
func (r *Reader) End() gstutil.Flow {
	r.packets.End()
	if flow := r.deliver(nil, 0, gstutil.None); flow != gstutil.FlowOK {
		return flow
	}
	if err := r.damage.end(r.element); err != nil {
		return r.element.PostError(err)
	}
	return r.placer.end()
}

// deliver reads packets until more input is needed. After a result that is not
// OK it goes on without delivering, so that the buffer is let go of.
func (r *Reader) deliver(b *gstutil.Buffer, size int, arrival time.Duration) gstutil.Flow {
	flow := gstutil.FlowOK
	for {
		offset, skipped := r.packets.Offset(), r.packets.Skipped
		p, err := r.packets.Next()
		skipped = r.packets.Skipped - skipped
		if skipped > 0 {
			r.skipped.Add(skipped)
			r.damage.skip(skipped)
		}
		if errors.Is(err, packet.ErrShort) {
			if err = r.damage.foreign(); err == nil {
				return flow
			}
		}
		if err != nil {
			r.packets = packet.Reader{}
			return r.element.PostError(gstutil.ErrWrongType.Wrap(err))
		}
		r.damage.found(r.element)
		if flow != gstutil.FlowOK {
			continue
		}
		if r.funcs.Keep {
			p.Payload = bytes.Clone(p.Payload)
		}
		if r.Parsed() && skipped == 0 && r.packets.Offset()-offset == int64(size) {
			r.whole, r.wholeHeader = b, p.Header
		} else if r.noted != nil && p.Kind == packet.Base && !r.Parsed() {
			h := p.Header
			r.noted(&h, r.origin+offset+skipped)
		}
		flow = r.placer.place(p, arrival)
		r.whole = nil
	}
}
