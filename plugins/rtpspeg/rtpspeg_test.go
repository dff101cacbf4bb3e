package rtpspeg

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
	"github.com/gst-speg/gst-speg/plugins/internal/rtpcaps"
)

func stream() []packet.Packet {
	video := packettest.Video{Pattern: "IPPPP", Count: 25, Rate: 25, Streams: 2}
	return packettest.Packets(packettest.Interleave(video.Frames(), packettest.Audio(1, time.Second)))
}

func start(t *testing.T, description string, caps gstutil.Caps) *gsttest.Harness {
	t.Helper()
	h := gsttest.New(t, description, PayClass, DepayClass)
	h.Start(caps, gstutil.FormatTime)
	return h
}

func push(t *testing.T, h *gsttest.Harness, packets []packet.Packet) {
	t.Helper()
	var encoder packetio.Encoder
	for _, p := range packets {
		require.Equal(t, gstutil.FlowOK, h.PushBuffer(encoder.Buffer(p)))
	}
}

func pay(t *testing.T, description string) []gsttest.Buffer {
	t.Helper()
	h := start(t, description, packetio.ParsedCaps)
	push(t, h, stream())
	return h.Finish()
}

// depay feeds RTP packets that arrive delay after they were sent.
func depay(t *testing.T, h *gsttest.Harness, delay time.Duration, rtp []gsttest.Buffer) []packet.Packet {
	t.Helper()
	for _, b := range rtp {
		b.PTS += delay
		require.Equal(t, gstutil.FlowOK, h.Push(b))
	}
	return parse(t, h.Buffers())
}

func parse(t *testing.T, buffers []gsttest.Buffer) (packets []packet.Packet) {
	t.Helper()
	for _, b := range buffers {
		p, size, err := packet.Parse(b.Data)
		require.NoError(t, err)
		require.Len(t, b.Data, size)
		if p.Kind == packet.Base {
			require.Equal(t, p.PTS, b.PTS)
		}
		packets = append(packets, p)
	}
	return packets
}

func TestRoundTripKeepsEveryByteAndCountsTheStreams(t *testing.T) {
	h := start(t, "rtpspegpay ! rtpspegdepay", packetio.ParsedCaps)
	push(t, h, stream())
	assert.EqualValues(t, 2, h.AwaitEvent(gstutil.EventCaps).Caps().Structure().Fields["streams"])
	assert.Equal(t, packettest.Bytes(stream()), packettest.Bytes(parse(t, h.Finish())))
}

func TestTakesBytesInAnyChunking(t *testing.T) {
	h := gsttest.New(t, "rtpspegpay ! rtpspegdepay", PayClass, DepayClass)
	h.Start("", gstutil.FormatBytes)
	for chunk := range slices.Chunk(packettest.Bytes(stream()), 777) {
		require.Equal(t, gstutil.FlowOK, h.PushBytes(chunk))
	}
	assert.Len(t, parse(t, h.Finish()), len(stream()))
}

func TestSendsRunningTimes(t *testing.T) {
	h := start(t, "rtpspegpay ! rtpspegdepay", packetio.ParsedCaps)
	segment := gstutil.NewSegment(gstutil.FormatTime)
	segment.Start, segment.Base = 100*time.Second, 2*time.Second
	h.PushEvent(gstutil.NewSegmentEvent(segment))
	key := stream()[0]
	key.PTS, key.DTS = 101*time.Second, 101*time.Second
	push(t, h, []packet.Packet{key})
	out := parse(t, h.Finish())
	require.Len(t, out, 1)
	assert.Equal(t, 3*time.Second, h.AwaitEvent(gstutil.EventSegment).Segment().RunningTime(out[0].PTS))
}

func TestRespectsTheMTUWithHeaderExtensions(t *testing.T) {
	extended := rtpcaps.WithTransportCC("application/x-rtp", "")
	for _, description := range []string{"rtpspegpay mtu=300", "rtpspegpay mtu=300 ! " + string(extended) + " ! identity"} {
		largest, rtp := 0, pay(t, description)
		for i, b := range rtp {
			largest = max(largest, len(b.Data))
			require.Equal(t, binary.BigEndian.Uint16(rtp[0].Data[2:])+uint16(i), binary.BigEndian.Uint16(b.Data[2:]))
		}
		assert.Equal(t, 300, largest, description)
	}
}

func TestLossLeavesPrefixesAndNoGap(t *testing.T) {
	var lossy []gsttest.Buffer
	for i, b := range pay(t, "rtpspegpay mtu=300") {
		if i%23 != 22 {
			lossy = append(lossy, b)
		}
	}
	h := start(t, "rtpspegdepay", rtpcaps.Template)
	sent := stream()
	for _, p := range depay(t, h, 0, lossy) {
		i := slices.IndexFunc(sent, func(s packet.Packet) bool {
			return s.Stream == p.Stream && s.Frame == p.Frame && s.Layer == p.Layer
		})
		require.True(t, bytes.HasPrefix(sent[i].Payload, p.Payload))
	}
	assert.Positive(t, h.Element.ReadStats().Int("cut-packets"))

	h.Events()
	h.PushEvent(gstutil.NewCustomEvent(gstutil.EventCustomDownstream, gstutil.Structure{
		Name: "GstRTPPacketLost", Fields: gstutil.Fields{"timestamp": time.Second, "duration": time.Second},
	}))
	assert.Empty(t, h.Events())
}

func TestRestartedSenderGoesOnFromItsArrival(t *testing.T) {
	for _, sender := range []string{"rtpspegpay", "rtpspegpay ssrc=7 seqnum-offset=0"} {
		h := start(t, "rtpspegdepay", rtpcaps.Template)
		first := depay(t, h, 0, pay(t, sender))
		second := depay(t, h, 2*time.Second, pay(t, sender))
		require.Len(t, second, len(first), sender)
		assert.True(t, second[0].Discont)
		for i, p := range second {
			if p.Timed() {
				require.Equal(t, first[i].PTS+2*time.Second, p.PTS)
			}
		}
	}
}

func TestFlushForgetsWhatWasHeld(t *testing.T) {
	h := start(t, "rtpspegpay ! rtpspegdepay", packetio.ParsedCaps)
	push(t, h, stream()[:1])
	h.Flush()
	h.Start("", gstutil.FormatTime)
	push(t, h, stream())
	assert.Len(t, h.Finish(), len(stream()))
}

func TestForeignPayloadIsAWarning(t *testing.T) {
	h := start(t, "rtpspegdepay", rtpcaps.Template)
	rtp := pay(t, "rtpspegpay")
	clear(rtp[0].Data[gstutil.RTPHeaderSize:])
	assert.NotEmpty(t, depay(t, h, 0, rtp))
	warnings := h.Messages(gstutil.MessageWarning | gstutil.MessageError)
	require.Len(t, warnings, 1)
	assert.Equal(t, gstutil.MessageWarning, warnings[0].Type)
	assert.Contains(t, warnings[0].Text, "rtpspegpay")
}
