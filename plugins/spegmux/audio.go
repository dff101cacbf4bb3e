package spegmux

import (
	"errors"
	"fmt"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// describeEvery is how long a receiver that joins late waits for the audio's caps.
const describeEvery = 500 * time.Millisecond

// audioFramer makes a packet of each buffer of coded audio.
type audioFramer struct {
	description *packet.Description
	// headersInCaps makes header buffers needless.
	headersInCaps bool
	next          uint64
	// end is where the last buffer ended, described when the caps last went out.
	end, described       time.Duration
	running, isDescribed bool
}

func (a *audioFramer) setCaps(caps gstutil.Caps) {
	a.description, a.isDescribed = &packet.Description{Codec: packet.Audio, Caps: string(caps)}, false
	_, a.headersInCaps = caps.Structure().Fields["streamheader"]
}

func (a *audioFramer) flush() { a.running, a.isDescribed = false, false }

// frame returns a buffer's packet, if it needs one. A stream without timestamps
// begins at start.
func (a *audioFramer) frame(b *gstutil.Buffer, start time.Duration) (p packet.Packet, ok bool, err error) {
	switch {
	case a.description == nil:
		return p, false, gstutil.ErrNegotiation.Wrap(errors.New("the audio has no caps: put a parser in front"))
	case len(a.description.Caps) > packet.MaxCapsLength || b.Size() > packet.MaxPayload:
		return p, false, gstutil.ErrMux.Wrap(fmt.Errorf("the audio's caps are over %d bytes, or a buffer is over %d: encode it to another format",
			packet.MaxCapsLength, packet.MaxPayload))
	case b.Size() == 0 || a.headersInCaps && b.Has(gstutil.BufferHeader):
		return p, false, nil
	}
	pts := b.PTS()
	if pts == gstutil.None {
		if pts = start; a.running {
			pts = a.end
		}
	}
	p = packet.Packet{Payload: b.Bytes(), Header: packet.Header{
		Priority: packet.Highest, Frame: a.next, Last: true, Layers: 1, Key: true,
		PTS: pts, DTS: pts, Duration: max(b.Duration(), 0), Discont: a.running && b.Has(gstutil.BufferDiscont),
	}}
	if !a.isDescribed || p.Discont || (pts-a.described).Abs() >= describeEvery {
		p.Description, a.described, a.isDescribed = a.description, pts, true
	}
	a.next, a.end, a.running = a.next+1, pts+p.Duration, true
	return p, true, nil
}

// mark returns the packet that ends the stream, if it has begun.
func (a *audioFramer) mark() (packet.Packet, bool) {
	return packet.NewMark(packet.Header{Frame: a.next, PTS: a.end}), a.running
}
