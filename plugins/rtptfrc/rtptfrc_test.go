package rtptfrc

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/rtppayload"
	"github.com/gst-speg/gst-speg/plugins/internal/rtpcaps"
	"github.com/gst-speg/gst-speg/plugins/rtpspeg"
)

const ssrc = 7

func start(t *testing.T, description string) *gsttest.Harness {
	t.Helper()
	h := gsttest.New(t, description, Class)
	h.Start(rtpcaps.Template, gstutil.FormatTime)
	return h
}

// rtp returns a packet that is a unit of its own.
func rtp(seq uint16, kind packet.Kind, size int, pts time.Duration) gsttest.Buffer {
	data := binary.BigEndian.AppendUint16([]byte{0x80, 96}, seq)
	data = binary.BigEndian.AppendUint64(data, ssrc)
	data = rtppayload.Header{Kind: kind, Priority: 0xF0 - 0x80*packet.Priority(kind), Unit: seq, End: true}.Append(data)
	return gsttest.Buffer{Data: append(data, make([]byte, size)...), PTS: pts, DTS: gstutil.None, Duration: gstutil.None}
}

func seqOf(b gsttest.Buffer) uint16 { return binary.BigEndian.Uint16(b.Data[2:]) }

func upstream(h *gsttest.Harness, name string, fields gstutil.Fields) {
	h.PushUpstreamEvent(gstutil.NewCustomEvent(gstutil.EventCustomUpstream, gstutil.Structure{Name: name, Fields: fields}))
}

func TestHoldsAPacketUntilItIsDue(t *testing.T) {
	h := start(t, "rtptfrc")
	go h.Push(rtp(1, packet.Base, 100, 5*time.Second))
	h.Crank()
	assert.Equal(t, 5*time.Second, h.Pull().PTS)
}

func TestFlushEndsAWaitAndNumberingGoesOn(t *testing.T) {
	h := start(t, "rtptfrc")
	h.Push(rtp(1, packet.Base, 100, gstutil.None))
	h.Pull()
	result := make(chan gstutil.Flow)
	go func() { result <- h.Push(rtp(2, packet.Base, 100, time.Hour)) }()
	h.PushEvent(gstutil.NewFlushStartEvent())
	assert.Equal(t, gstutil.FlowFlushing, <-result)
	h.PushEvent(gstutil.NewFlushStopEvent())
	h.Start("", gstutil.FormatTime)
	h.Push(rtp(3, packet.Base, 100, gstutil.None))
	assert.EqualValues(t, 2, seqOf(h.Pull()))
}

func TestWhilePausedOnePacketPrerollsAndStoppingEndsTheWait(t *testing.T) {
	h := start(t, "rtptfrc")
	h.Bin.SetState(gstutil.StatePaused)
	h.Push(rtp(1, packet.Base, 100, time.Hour))
	h.Pull()
	result := make(chan gstutil.Flow)
	go func() { result <- h.Push(rtp(2, packet.Base, 100, gstutil.None)) }()
	h.Bin.SetState(gstutil.StateReady)
	assert.Equal(t, gstutil.FlowFlushing, <-result)
	h.Bin.SetState(gstutil.StatePlaying)
}

func TestDropsLeaveNoGapAndAreReported(t *testing.T) {
	h := start(t, "rtptfrc max-bitrate=80000")
	h.Push(rtp(10, packet.Base, 100, gstutil.None))
	h.Push(rtp(11, packet.Refinement, 8000, gstutil.None)) // takes longer than it may wait
	h.Push(rtp(12, packet.Base, 100, gstutil.None))
	out := h.Finish()
	require.Len(t, out, 2)
	assert.Equal(t, []uint16{10, 11}, []uint16{seqOf(out[0]), seqOf(out[1])})
	assert.EqualValues(t, 1, h.Element.ReadStats().Int("packets-dropped"))
	assert.Len(t, h.Messages(gstutil.MessageQoS), 1)
}

func TestAnswersRetransmissionRequests(t *testing.T) {
	h := start(t, "rtptfrc")
	h.Push(rtp(10, packet.Base, 100, gstutil.None))
	first := h.Pull()
	require.Eventually(t, func() bool { // a request that comes too soon is ignored
		upstream(h, "GstRTPRetransmissionRequest", gstutil.Fields{"seqnum": uint(10), "ssrc": uint(ssrc)})
		return h.Element.ReadStats().Int("packets-resent") > 0
	}, gsttest.Timeout, 10*time.Millisecond)
	assert.Equal(t, first.Data[2:], h.Pull().Data[2:])
}

func TestSteersUpstreamWhenFeedbackShowsLoss(t *testing.T) {
	h := start(t, "rtptfrc")
	var packets []gstutil.Structure
	for i := range time.Duration(100) {
		packets = append(packets, gstutil.Structure{Name: "RTPTWCCPacket", Fields: gstutil.Fields{
			"local-ts": gstutil.SystemTime() - 10*time.Second + i*100*time.Millisecond, "remote-ts": i * 100 * time.Millisecond,
			"size": uint(1000), "lost": i%2 == 0,
		}})
	}
	upstream(h, "RTPTWCCPackets", gstutil.Fields{"packets": packets})
	var target int64
	require.Eventually(t, func() bool {
		h.Push(rtp(1, packet.Base, 1000, gstutil.None))
		for _, e := range h.UpstreamEvents() {
			if e.HasName("speg-bitrate") {
				target = e.Structure().Fields.Int("bitrate")
			}
		}
		return target > 0
	}, gsttest.Timeout, time.Millisecond)
	assert.Less(t, target, int64(100_000))
	assert.Positive(t, h.Element.ReadStats()["loss-event-rate"])
}

func TestAsksThePayloaderForTransportWideNumbersOnce(t *testing.T) {
	own := string(rtpcaps.WithTransportCC("application/x-rtp,extmap-1=x", "").With(gstutil.Fields{"extmap-1": nil}))
	for description, want := range map[string][]string{
		"rtpspegpay ! rtptfrc":                          {"extmap-1"},
		"rtpspegpay ! rtptfrc transport-cc=false":       nil,
		"rtpspegpay ! " + own + " ! rtptfrc":            {"extmap-2"},
		"rtpspegpay ! rtptfrc ! " + own + " ! identity": {"extmap-2"},
	} {
		h := gsttest.New(t, description, Class, rtpspeg.PayClass)
		h.Start("video/x-speg", gstutil.FormatBytes)
		h.SetTime(time.Hour)
		h.PushBytes(packettest.Bytes(packettest.Packets(packettest.Video{Count: 1}.Frames())))
		var got []string
		fields := h.AwaitEvent(gstutil.EventCaps).Caps().Structure().Fields
		for _, name := range []string{"extmap-1", "extmap-2"} {
			if fields[name] != nil {
				got = append(got, name)
			}
		}
		assert.Equal(t, want, got, description)
	}
}
