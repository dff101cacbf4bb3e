package rtppayload

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// trackedFrames is how many of a stream's frames can be under way at once
// before refinements pass unchecked.
const trackedFrames = 1024

// Counts says what a Depacketizer has done.
type Counts struct {
	// Packets were delivered, and Cut of them with their end missing.
	Packets, Cut uint64
	// Unusable packets came before their stream's first key frame, or without
	// the layer below.
	Unusable uint64
	// Restarts counts the times that the sender or its timeline started again.
	Restarts uint64
}

// Depacketizer turns payloads, in order but with any of them missing, into
// packets on the receiver's timeline. Each stream starts at a base that
// describes it. The zero value is ready to use.
type Depacketizer struct {
	Counts Counts

	units    reassembler
	timeline timeline
	streams  [packet.MaxStreams]*stream
	packets  []packet.Packet
	resumed  bool // streams that start now do not continue what went before
}

// stream remembers the layers that came for a stream's recent frames.
type stream struct {
	edge   uint64
	frames [trackedFrames]progress
}

type progress struct {
	frame uint64
	next  uint8 // the layer that can follow, or 0 for none
}

// Push takes a payload and the receiver's time for its RTP timestamp, negative
// if unknown, and appends the packets that are ready to dst. After an error,
// which concerns this payload alone, it carries on.
func (d *Depacketizer) Push(dst []packet.Packet, payload []byte, local time.Duration) ([]packet.Packet, error) {
	var err error
	d.packets, err = d.units.push(d.packets[:0], payload)
	for _, p := range d.packets {
		if p.Kind == packet.Base {
			d.follow(&p.Header, local)
		}
		dst = d.deliver(dst, p)
	}
	return dst, err
}

// Flush appends what is usable of an unfinished packet to dst.
func (d *Depacketizer) Flush(dst []packet.Packet) []packet.Packet {
	for _, p := range d.units.flush(nil) {
		dst = d.deliver(dst, p)
	}
	return dst
}

// Restart says that what follows comes from another sender.
func (d *Depacketizer) Restart() {
	*d = Depacketizer{Counts: d.Counts, resumed: true}
	d.Counts.Restarts++
}

// follow keeps the timeline in step with a base. Frame numbers of a sender
// that has started again say nothing about earlier frames, so every stream then
// waits for a key frame.
func (d *Depacketizer) follow(base *packet.Header, local time.Duration) {
	s := d.streams[base.Stream]
	if s != nil && base.Frame < s.edge || d.timeline.observe(base, local) {
		d.Restart()
		d.timeline.observe(base, local)
	}
}

func (d *Depacketizer) deliver(dst []packet.Packet, p packet.Packet) []packet.Packet {
	if d.streams[p.Stream] == nil && p.Description != nil {
		d.streams[p.Stream] = &stream{}
		p.Discont = p.Discont || d.resumed
	}
	if s := d.streams[p.Stream]; s == nil || !s.admit(&p.Header) {
		d.Counts.Unusable++
		return dst
	}
	d.timeline.shift(&p.Header)
	d.Counts.Packets++
	if p.Cut {
		d.Counts.Cut++
	}
	return append(dst, p)
}

// admit reports whether the layer below a packet came whole.
func (s *stream) admit(h *packet.Header) bool {
	if h.Kind == packet.Side || h.Kind == packet.Mark {
		return true
	}
	f := &s.frames[h.Frame%trackedFrames]
	if h.Kind == packet.Base {
		s.edge = max(s.edge, h.Edge())
	} else if *f != (progress{h.Frame, h.Layer}) {
		return f.frame > h.Frame
	}
	if *f = (progress{frame: h.Frame}); !h.Cut {
		f.next = h.Layer + 1
	}
	return true
}
