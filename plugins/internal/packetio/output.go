package packetio

import (
	"sync/atomic"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// recentFrames is for how many frames of a stream an Encoder remembers the times.
const recentFrames = 2048

// Encoder makes a buffer of each packet, with its frame's times and its flags.
// The zero value is ready to use.
type Encoder struct {
	header []byte
	recent [packet.MaxStreams]*[recentFrames]frameTimes
}

type frameTimes struct {
	next               uint64 // the frame's number plus one
	pts, dts, duration time.Duration
}

// Buffer returns a new buffer that holds the packet.
func (c *Encoder) Buffer(p packet.Packet) *gstutil.Buffer {
	c.header = p.AppendHeader(c.header[:0])
	b := gstutil.NewBufferFrom(c.header, p.Payload)
	t := c.times(&p.Header)
	b.SetTimes(t.pts, t.dts, t.duration)
	if !p.Key {
		b.SetFlags(gstutil.BufferDeltaUnit)
	}
	if p.Discont {
		b.SetFlags(gstutil.BufferDiscont)
	}
	return b
}

// times returns the times of a packet's frame, and remembers those of a base.
func (c *Encoder) times(h *packet.Header) frameTimes {
	if c.recent[h.Stream] == nil {
		c.recent[h.Stream] = new([recentFrames]frameTimes)
	}
	t := &c.recent[h.Stream][h.Frame%recentFrames]
	switch {
	case h.Kind == packet.Base:
		*t = frameTimes{h.Frame + 1, h.PTS, h.DTS, h.Duration}
	case h.Timed():
		return frameTimes{pts: h.PTS, dts: gstutil.None, duration: h.Duration}
	case t.next != h.Frame+1:
		return frameTimes{pts: gstutil.None, dts: gstutil.None, duration: gstutil.None}
	}
	return *t
}

// Output is an element's pad "src" for video/x-speg. One thread at a time
// pushes. An element with no Input sends ParsedCaps and a segment itself.
type Output struct {
	Pad *gstutil.Pad

	encoder Encoder
	flowing atomic.Bool // a buffer has gone out since the start or a break
}

// NewOutput adds the pad, whose template is usually SrcTemplate.
func NewOutput(e *gstutil.Element, funcs gstutil.PadFuncs) *Output {
	out := &Output{}
	activate := funcs.Activate
	funcs.Activate = func(active bool) {
		out.Break()
		if activate != nil {
			activate(active)
		}
	}
	out.Pad = e.StaticPad("src", funcs)
	return out
}

// Break makes the next buffer a DISCONT, as it should be after a flush.
func (out *Output) Break() { out.flowing.Store(false) }

// Push sends a packet downstream. It does not keep the payload.
func (out *Output) Push(p packet.Packet) gstutil.Flow { return out.Pad.Push(out.buffer(p)) }

// PushAll sends packets downstream as one buffer list.
func (out *Output) PushAll(packets []packet.Packet) gstutil.Flow {
	if len(packets) == 0 {
		return gstutil.FlowOK
	}
	list := gstutil.NewBufferList()
	for i := range packets {
		list.Add(out.buffer(packets[i]))
	}
	return out.Pad.PushList(list)
}

// Forward is Push for use inside the Input's Packet function. If p is the
// packet being delivered, unchanged, its buffer goes on without a copy.
func (out *Output) Forward(in *Input, p packet.Packet) gstutil.Flow {
	r := in.reader
	if r.whole == nil || p.Header != r.wholeHeader || !out.flowing.Load() {
		return out.Push(p)
	}
	out.encoder.times(&p.Header)
	return out.Pad.Push(r.whole.Ref())
}

func (out *Output) buffer(p packet.Packet) *gstutil.Buffer {
	b := out.encoder.Buffer(p)
	out.Pad.ExemptFromClipping(b)
	if !out.flowing.Swap(true) {
		b.SetFlags(gstutil.BufferDiscont)
	}
	return b
}
