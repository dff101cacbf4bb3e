package spegdec

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/mpeg/mpegtest"
	"github.com/gst-speg/gst-speg/plugins/spegenc"
)

var stream = mpegtest.Stream{Pictures: "IPBB" + strings.Repeat("IBBPBB", 4), MPEG2: true}

// harness returns the chain's harness, and its spegdec.
func harness(t *testing.T, properties string) (*gsttest.Harness, *gstutil.Object) {
	t.Helper()
	h := gsttest.New(t, "spegenc ! spegdec name=dec "+properties, spegenc.Class, Class)
	h.Start("", gstutil.FormatBytes)
	return h, h.Bin.Child("dec")
}

func TestCapsFollowTheStream(t *testing.T) {
	h, _ := harness(t, "")
	h.PushBytes(stream.Bytes())
	h.PushBytes(mpegtest.Stream{Pictures: "IP", Columns: 2, Rows: 2}.Bytes())
	for _, want := range [][2]int{{2, 96}, {1, 32}} {
		fields := h.AwaitEvent(gstutil.EventCaps).Caps().Structure().Fields
		assert.Equal(t, want, [2]int{int(fields.Int("mpegversion")), int(fields.Int("width"))})
		assert.Equal(t, gstutil.Fraction{Num: 30000, Den: 1001}, fields["framerate"])
	}
	for i, b := range h.Finish() {
		assert.Equal(t, (stream.Pictures + "IP")[i] != 'I', b.Flags&gstutil.BufferDeltaUnit != 0)
		assert.Equal(t, i == 0, b.Flags&gstutil.BufferDiscont != 0)
	}
}

func reportLate(h *gsttest.Harness) {
	for i := range time.Duration(50) {
		h.PushUpstreamEvent(gstutil.NewQoSEvent(gstutil.QoS{Proportion: 2, RunningTime: i * 40 * time.Millisecond, Jitter: i * 20 * time.Millisecond}))
	}
}

func TestALateSinkShedsFramesIntoGaps(t *testing.T) {
	h, dec := harness(t, "")
	reportLate(h)
	h.PushBytes(stream.Bytes())
	h.AwaitEvent(gstutil.EventGap)
	h.Finish()
	assert.EqualValues(t, strings.Count(stream.Pictures, "I"), dec.ReadStats().Int("frames"))
	assert.NotEmpty(t, h.Messages(gstutil.MessageQoS))
}

func TestQoSCanBeTurnedOff(t *testing.T) {
	h, _ := harness(t, "qos=false")
	reportLate(h)
	h.PushBytes(stream.Bytes())
	assert.Len(t, h.Finish(), len(stream.Pictures))
}

func TestAfterAFlushTheOutputStartsWithASequenceHeader(t *testing.T) {
	h, _ := harness(t, "")
	data := stream.Bytes()
	h.PushBytes(data[:len(data)/3])
	h.Flush()
	h.Buffers()
	h.Start("", gstutil.FormatBytes)
	h.PushBytes(data[len(data)/2:])
	out := h.Finish()
	require.NotEmpty(t, out)
	assert.Equal(t, data[:12], out[0].Data[:12])
	assert.Equal(t, gstutil.BufferDiscont, out[0].Flags&(gstutil.BufferDiscont|gstutil.BufferDeltaUnit))
}

func TestALongGapDoesNotOvertakeThePicturesInADecoder(t *testing.T) {
	for after, want := range map[string]int{"queue": 2, "queue ! avdec_mpeg2video": 1} {
		h := gsttest.New(t, "spegenc ! spegdec ! "+after, spegenc.Class, Class)
		h.Start("video/mpeg, mpegversion=2, systemstream=false", gstutil.FormatTime)
		h.PushBytes(stream.Bytes())
		h.PushEvent(gstutil.NewGapEvent(5*time.Second, time.Second))
		h.PushEvent(gstutil.NewGapEvent(time.Minute, time.Second))
		gaps := 1
		for start, _ := h.AwaitEvent(gstutil.EventGap).Gap(); start < time.Minute; gaps++ {
			start, _ = h.AwaitEvent(gstutil.EventGap).Gap()
		}
		assert.Equal(t, want, gaps, after)
	}
}
