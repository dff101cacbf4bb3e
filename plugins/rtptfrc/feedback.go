package rtptfrc

import (
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/tfrc"
)

// ackOverhead is what the size in rtpsession's feedback leaves out: the headers
// of IP, UDP and RTP, and the extension with the packet's number.
const ackOverhead = tfrc.Overhead + gstutil.RTPHeaderSize + 8

func (p *pacer) srcEvent(e *gstutil.Event) bool {
	switch {
	case e.Type() == gstutil.EventLatency:
		latency := e.Latency()
		p.update(func() { p.latency = latency })
		p.due.Wake()
	case e.HasName("RTPTWCCPackets"):
		acks := parseAcks(e.Structure())
		p.update(func() { p.sender.Acknowledge(gstutil.SystemTime(), acks) })
	case e.HasName("GstRTPRetransmissionRequest"):
		// Sequence numbers are this element's, so nothing upstream can answer.
		request := e.Structure().Fields
		e.Unref()
		p.update(func() {
			if uint32(request.Int("ssrc")) == p.ssrc {
				p.sender.Request(gstutil.SystemTime(), uint16(request.Int("seqnum")))
			}
		})
		return true
	}
	return p.src.DefaultEvent(e)
}

// parseAcks leaves out the packets that rtpsession no longer remembers sending.
func parseAcks(feedback gstutil.Structure) []tfrc.Ack {
	packets, _ := feedback.Fields["packets"].([]any)
	acks := make([]tfrc.Ack, 0, len(packets))
	for _, packet := range packets {
		s, _ := packet.(gstutil.Structure)
		ack := tfrc.Ack{
			Sent: time.Duration(s.Fields.Int("local-ts")), Arrived: time.Duration(s.Fields.Int("remote-ts")),
			Size: int(s.Fields.Int("size")) + ackOverhead, Lost: s.Fields["lost"] == true,
		}
		if ack.Sent > 0 {
			acks = append(acks, ack)
		}
	}
	return acks
}

func (p *pacer) takeReport(r gstutil.ReceiverReport) {
	p.update(func() {
		if r.Source == p.ssrc {
			p.sender.Report(gstutil.SystemTime(), tfrc.Report{Receiver: r.Receiver, Highest: uint16(r.HighestSeq), Lost: r.Lost})
		}
	})
}

func (p *pacer) stopWatching() {
	if p.unwatch != nil {
		p.unwatch()
		p.unwatch = nil
	}
}
