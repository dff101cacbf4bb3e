package tfrc

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// MaxHistory is how many sent packets are remembered, to read receiver
	// reports by. It is half the range of a sequence number.
	MaxHistory = 1 << 15
	// resendWindow is for how long a sent packet can be sent again.
	resendWindow = 2 * time.Second
)

type sentPacket struct {
	Packet // without its data once resendWindow has passed
	size   int
	sentAt time.Duration
	// lastAt is when it was last sent, and wanted says that it is about to be again.
	lastAt time.Duration
	wanted bool
	// resends is the number of all packets sent again before this one was sent.
	resends int64
}

// history numbers packets as they are sent and remembers them. Packets are
// found by position, which is a sequence number that does not wrap.
type history struct {
	sent     []sentPacket
	first    int64 // the position of sent[0]
	withData int64 // the position of the oldest that can be sent again
	numbered bool

	wanted  []int64
	resends int64
}

func (h *history) end() int64 { return h.first + int64(len(h.sent)) }

func (h *history) at(position int64) *sentPacket { return &h.sent[position-h.first] }

// find returns the position of the latest packet sent with a sequence number.
func (h *history) find(seq uint16) (position int64, ok bool) {
	position = h.end() - 1 - int64(uint16(h.end()-1)-seq)
	return position, position >= h.first
}

// number makes the first packet to be sent take seq.
func (h *history) number(seq uint16) {
	if !h.numbered {
		h.first, h.withData, h.numbered = int64(seq), int64(seq), true
	}
}

func (h *history) add(now time.Duration, p *Packet) {
	p.Seq = uint16(h.end())
	h.sent = append(h.sent, sentPacket{Packet: *p, size: p.size(), sentAt: now, lastAt: now, resends: h.resends})
	for ; h.end()-h.withData > MaxHistory || h.at(h.withData).sentAt < now-resendWindow; h.withData++ {
		h.at(h.withData).Data = nil
	}
	if len(h.sent) > MaxHistory {
		h.sent, h.first = h.sent[1:], h.first+1
	}
}

// want marks a packet to be sent again, unless it was sent within holdOff.
func (h *history) want(now time.Duration, seq uint16, holdOff time.Duration, refinements bool) {
	position, ok := h.find(seq)
	if !ok {
		return
	}
	p := h.at(position)
	recent := p.wanted || now < p.lastAt+holdOff
	if p.Data != nil && !recent && (refinements || p.Header.Kind != packet.Refinement) {
		p.wanted = true
		h.wanted = append(h.wanted, position)
	}
}

// resend returns the next packet to be sent again.
func (h *history) resend(now time.Duration) (Packet, bool) {
	for len(h.wanted) > 0 {
		position := h.wanted[0]
		if h.wanted = h.wanted[1:]; position >= h.withData {
			p := h.at(position)
			p.wanted, p.lastAt = false, now
			h.resends++
			return p.Packet, true
		}
	}
	return Packet{}, false
}
