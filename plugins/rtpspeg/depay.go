package rtpspeg

import (
	"errors"
	"sync"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/rtppayload"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
	"github.com/gst-speg/gst-speg/plugins/internal/rtpcaps"
)

// DepayClass describes rtpspegdepay.
var DepayClass = &gstutil.Class{
	Name: "rtpspegdepay", LongName: "RTP SPEG depayloader", Classification: "Codec/Depayloader/Network/RTP",
	Description: "Takes a SPEG packet stream out of RTP packets, and keeps what is usable after a loss",
	Rank:        gstutil.RankSecondary,
	Parent:      gstutil.RTPDepayloader,
	Pads:        []gstutil.PadTemplate{gstutil.SinkTemplate(rtpcaps.Template), packetio.SrcTemplate},
	Stats: "packets (passed on), cut-packets (of those, with their end lost), " +
		"unusable-packets (before a key frame, or without the layer below), invalid-rtp-packets, restarts (of the sender)",
	New: newDepayloader,
}

type depayloader struct {
	gstutil.BaseDepayload
	src *gstutil.Pad
	receiving

	mu      sync.Mutex // guards the counts, which the streaming thread alone changes
	counts  rtppayload.Counts
	invalid uint64
}

// receiving belongs to the streaming thread.
type receiving struct {
	depacketizer rtppayload.Depacketizer
	encoder      packetio.Encoder
	packets      []packet.Packet
	ssrc         uint32
	hasSSRC      bool
	hasCaps      bool
	streams      int // in the caps
}

func newDepayloader(e *gstutil.Element) gstutil.Impl {
	d := &depayloader{BaseDepayload: gstutil.BaseDepayload{Element: e}, src: e.BasePad("src")}
	d.SetClockRate(rtppayload.ClockRate)
	return d
}

func (d *depayloader) Start() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.receiving, d.counts, d.invalid = receiving{}, rtppayload.Counts{}, 0
	return nil
}

func (d *depayloader) Process(b *gstutil.Buffer) {
	rtp, _ := b.RTP()
	if d.hasSSRC && rtp.SSRC != d.ssrc {
		d.send(d.depacketizer.Flush(d.packets[:0]))
		d.depacketizer.Restart()
	}
	d.ssrc, d.hasSSRC = rtp.SSRC, true
	m := b.Map()
	packets, err := d.depacketizer.Push(d.packets[:0], m.Data[rtp.PayloadStart:rtp.PayloadEnd], b.PTS())
	m.Unmap()
	if err != nil {
		d.refuse(err)
	}
	d.send(packets)
}

// refuse warns ever more rarely. Anyone can send a datagram, so none is an error.
func (d *depayloader) refuse(err error) {
	d.mu.Lock()
	d.invalid++
	d.mu.Unlock()
	if d.invalid&(d.invalid-1) != 0 {
		return
	}
	if errors.Is(err, rtppayload.ErrDamaged) {
		d.Warn(gstutil.ErrDecode, "dropped RTP packet %d that is %v: check that the sender uses rtpspegpay", d.invalid, err)
	} else {
		d.Warn(gstutil.ErrFormat, "%v", err)
	}
}

func (d *depayloader) send(packets []packet.Packet) {
	d.packets = packets
	d.mu.Lock()
	d.counts = d.depacketizer.Counts
	d.mu.Unlock()
	for _, p := range packets {
		if p.Description != nil && (!d.hasCaps || p.Description.Streams != d.streams) {
			d.hasCaps, d.streams = true, p.Description.Streams
			d.src.PushEvent(gstutil.NewCapsEvent(packetio.ParsedCaps.With(gstutil.Fields{"streams": max(d.streams, 1)})))
		}
		if d.Push(d.encoder.Buffer(p)) != gstutil.FlowOK {
			return
		}
	}
}

func (d *depayloader) Event(e *gstutil.Event) bool {
	switch e.Type() {
	case gstutil.EventEOS:
		d.send(d.depacketizer.Flush(d.packets[:0]))
	case gstutil.EventFlushStop:
		d.depacketizer, d.hasSSRC = rtppayload.Depacketizer{Counts: d.depacketizer.Counts}, false
	default:
	}
	return d.ParentEvent(e)
}

func (d *depayloader) Stats() gstutil.Fields {
	d.mu.Lock()
	defer d.mu.Unlock()
	return gstutil.Fields{
		"packets": d.counts.Packets, "cut-packets": d.counts.Cut, "unusable-packets": d.counts.Unusable,
		"invalid-rtp-packets": d.invalid, "restarts": d.counts.Restarts,
	}
}
