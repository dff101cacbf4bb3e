// Package rtpspeg is the elements that carry the packet stream over RTP:
//
//	gst-launch-1.0 filesrc location=in.m2v ! spegenc ! rtpspegpay ! udpsink port=5004
//	gst-launch-1.0 udpsrc address=127.0.0.1 port=5004 buffer-size=4000000 caps=application/x-rtp,clock-rate=90000 \
//	  ! rtpjitterbuffer ! rtpspegdepay ! spegdec ! avdec_mpeg2video ! videoconvert ! autovideosink
package rtpspeg

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/rtppayload"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
	"github.com/gst-speg/gst-speg/plugins/internal/rtpcaps"
)

// PayClass describes rtpspegpay.
var PayClass = &gstutil.Class{
	Name: "rtpspegpay", LongName: "RTP SPEG payloader", Classification: "Codec/Payloader/Network/RTP",
	Description: "Puts a SPEG packet stream into RTP packets that show their layer and priority",
	Rank:        gstutil.RankSecondary,
	Parent:      gstutil.RTPPayloader,
	Pads:        []gstutil.PadTemplate{packetio.SinkTemplate, gstutil.SrcTemplate(rtpcaps.Template + ", payload=(int)[96, 127]")},
	Stats:       "packets (taken in), rtp-packets (sent), skipped-bytes (of damaged input)",
	New:         newPayloader,
}

type payloader struct {
	gstutil.BasePayload
	src           *gstutil.Pad
	packets, sent atomic.Uint64

	// The rest belongs to the streaming thread.
	reader     *packetio.Reader
	packetizer rtppayload.Packetizer
	payloads   []rtppayload.Payload
	segment    gstutil.Segment // that the base class has
	hasCaps    bool
	headerSize int // of an RTP packet, or 0 if that is to be read from the caps
}

func newPayloader(e *gstutil.Element) gstutil.Impl {
	p := &payloader{BasePayload: gstutil.BasePayload{Element: e}, src: e.BasePad("src")}
	p.reader = packetio.NewReader(e, packetio.ReaderFuncs{Packet: p.packet, Segment: p.announce})
	p.SetFormat(rtpcaps.Media, rtppayload.EncodingName, rtppayload.ClockRate)
	return p
}

func (p *payloader) Start() error {
	p.reader.Reset()
	p.packetizer.Reset()
	p.packets.Store(0)
	p.sent.Store(0)
	p.hasCaps = false
	return nil
}

func (p *payloader) Chain(b *gstutil.Buffer) gstutil.Flow {
	defer b.Unref()
	return p.reader.Read(b)
}

// packet sends times as running times, which go on from one segment to the next.
func (p *payloader) packet(in packet.Packet) gstutil.Flow {
	if in.Timed() {
		in.PTS, _ = p.segment.SignedRunningTime(in.PTS)
		in.Duration = time.Duration(float64(in.Duration) / math.Abs(p.segment.Rate))
	}
	if in.Kind == packet.Base {
		in.DTS, _ = p.segment.SignedRunningTime(in.DTS)
	}
	// The base class may have negotiated other header extensions at any time.
	if p.headerSize == 0 || in.Description != nil {
		p.headerSize = rtpcaps.HeaderSize(p.src.Caps())
	}
	if least := p.headerSize + rtppayload.MinSize; p.MTU() < least {
		return p.Fail(gstutil.ErrSettings, "mtu=%d leaves no room after the headers: set it to %d or more", p.MTU(), least)
	}
	p.packets.Add(1)
	return p.send(p.packetizer.Push(p.payloads[:0], &in, p.MTU()-p.headerSize))
}

func (p *payloader) send(payloads []rtppayload.Payload) gstutil.Flow {
	p.payloads = payloads
	for _, payload := range payloads {
		b := gstutil.NewRTPBuffer(payload.Data, payload.Marker)
		b.SetTimes(p.segment.Timestamp(max(payload.Time, p.segment.Base)), gstutil.None, gstutil.None)
		if flow := p.Push(b); flow != gstutil.FlowOK {
			return flow
		}
		p.sent.Add(1)
	}
	return gstutil.FlowOK
}

// drain sends the payload that is held back. A failure shows at the next push.
func (p *payloader) drain() { p.send(p.packetizer.Flush(p.payloads[:0])) }

func (p *payloader) announce(s gstutil.Segment) {
	p.drain()
	p.segment = s
	p.ParentEvent(gstutil.NewSegmentEvent(s))
}

func (p *payloader) Event(e *gstutil.Event) bool {
	switch e.Type() {
	case gstutil.EventCaps:
		p.reader.SetCaps(e.Caps())
		p.hasCaps, p.headerSize = true, 0
	case gstutil.EventSegment:
		defer e.Unref()
		// Bytes come without caps, and the base class takes no buffer before it has some.
		if !p.hasCaps && !p.ParentEvent(gstutil.NewCapsEvent(packetio.AnyCaps)) {
			return false
		}
		p.hasCaps = true
		p.reader.SetSegment(e.Segment())
		return true
	case gstutil.EventGap:
		// A sink would wait for the dropped frame's PTS, and hold up the packets behind.
		e.Unref()
		p.drain()
		return true
	case gstutil.EventEOS, gstutil.EventSegmentDone:
		p.reader.End()
		p.drain()
	case gstutil.EventFlushStop:
		p.reader.Flush()
		p.packetizer.Reset()
	default:
	}
	return p.ParentEvent(e)
}

func (p *payloader) Stats() gstutil.Fields {
	return gstutil.Fields{"packets": p.packets.Load(), "rtp-packets": p.sent.Load(), "skipped-bytes": p.reader.Skipped()}
}
