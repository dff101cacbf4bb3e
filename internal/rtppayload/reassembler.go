package rtppayload

import (
	"errors"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// MaxUnit caps the bytes of one unit: the largest payload and its header.
const MaxUnit = packet.MaxPayload + 2*packet.MaxCapsLength

// reassembler puts the fragments of units together.
type reassembler struct {
	data []byte // the open unit from its start, without a hole
	next Header // names the fragment that continues it
}

// push takes a payload and appends the packets that it ends to dst.
func (r *reassembler) push(dst []packet.Packet, payload []byte) ([]packet.Packet, error) {
	h, err := ParseHeader(payload)
	if err != nil {
		return dst, err
	}
	if r.data == nil || h.Unit != r.next.Unit || h.Fragment != r.next.Fragment {
		if dst = r.flush(dst); h.Fragment != 0 {
			return dst, nil
		}
	}
	if len(r.data)+len(payload) > MaxUnit {
		r.data = nil
		return dst, ErrDamaged
	}
	r.data = append(r.data, payload[HeaderSize:]...)
	r.next = Header{Unit: h.Unit, Fragment: h.Fragment + 1}
	if !h.End {
		return dst, nil
	}
	rest := r.data
	for r.data = nil; len(rest) > 0; {
		p, size, err := packet.Parse(rest)
		if errors.Is(err, packet.ErrShort) || errors.Is(err, packet.ErrDamaged) {
			err = ErrDamaged
		}
		if err != nil {
			return dst, err
		}
		dst, rest = append(dst, p), rest[size:]
	}
	return dst, nil
}

// flush ends the open unit early, and appends what is usable of it to dst.
func (r *reassembler) flush(dst []packet.Packet) []packet.Packet {
	if p, err := packet.ParsePrefix(r.data); err == nil {
		dst = append(dst, p)
	}
	r.data = nil
	return dst
}
