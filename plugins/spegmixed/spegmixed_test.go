package spegmixed

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/plugins/internal/coded"
)

const pcmCaps gstutil.Caps = "audio/x-raw, format=F32LE, layout=interleaved, rate=48000, channels=1"

// startVorbis returns a decoder that is set up for Vorbis, and a packet for it.
func startVorbis(t *testing.T) (*gsttest.Harness, gsttest.Buffer) {
	t.Helper()
	encoder := gsttest.New(t, "vorbisenc")
	encoder.Start(pcmCaps, gstutil.FormatTime)
	require.Equal(t, gstutil.FlowOK, encoder.Push(gsttest.Buffer{Data: make([]byte, 48000), Duration: gstutil.None}))
	caps := encoder.AwaitEvent(gstutil.EventCaps).Caps()
	packets := encoder.Finish()
	h := gsttest.New(t, AudioClass.Name, AudioClass)
	h.Start(coded.Wrap(coded.MixedAudio, caps), gstutil.FormatTime)
	return h, packets[len(packets)/2]
}

func TestEndWhileTheDecoderPrimesIsNoError(t *testing.T) {
	for _, seek := range []bool{false, true} {
		h, packet := startVorbis(t)
		require.Equal(t, gstutil.FlowOK, h.Push(packet))
		if seek {
			h.Flush()
			h.Start("", gstutil.FormatTime)
		}
		assert.Empty(t, h.Finish())
		assert.Empty(t, h.Messages(gstutil.MessageError), "seek: %t", seek)
	}
}

func TestStreamThatNeverDecodesIsAnError(t *testing.T) {
	h := gsttest.New(t, AudioClass.Name, AudioClass)
	h.Start(coded.Wrap(coded.MixedAudio, "audio/mpeg, mpegversion=1, layer=2, parsed=true, rate=48000, channels=1"), gstutil.FormatTime)
	for range 20 {
		h.PushBytes(bytes.Repeat([]byte{1}, 20))
	}
	h.PushEvent(gstutil.NewEOSEvent())
	assert.NotEmpty(t, h.Messages(gstutil.MessageError))
}
