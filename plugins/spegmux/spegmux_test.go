package spegmux

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
)

// muxBases muxes the frames with more inputs, and returns the bases that come out.
func muxBases(t *testing.T, frames []packet.Frame, more string) (bases []packet.Header, err error) {
	t.Helper()
	in, out := filepath.Join(t.TempDir(), "in"), filepath.Join(t.TempDir(), "out")
	require.NoError(t, os.WriteFile(in, packettest.Bytes(packettest.Packets(frames)), 0o600))
	p := gsttest.Launch(t, fmt.Sprintf("spegmux name=m ! filesink location=%s  %s  filesrc location=%s ! m.video_0", out, more, in), Class)
	if err := p.Run(t.Context()); err != nil {
		return nil, err
	}
	data, err := os.ReadFile(out)
	for len(data) > 0 {
		p, size, err := packet.Parse(data)
		require.NoError(t, err)
		if data = data[size:]; p.Kind == packet.Base {
			bases = append(bases, p.Header)
		}
	}
	return bases, err
}

func TestStreamsShareOneTimeline(t *testing.T) {
	bases, err := muxBases(t, packettest.Video{Count: 90, Pattern: "IPP"}.Frames(),
		"audiotestsrc num-buffers=100 timestamp-offset=500000000 ! alawenc ! m.audio_0")
	require.NoError(t, err)
	require.Len(t, bases, 190)
	var described time.Duration
	for i, h := range bases {
		assert.GreaterOrEqual(t, h.DTS, bases[max(i-1, 0)].DTS)
		if h.Description != nil {
			assert.Equal(t, 2, h.Description.Streams)
		}
		if h.Stream == 0 {
			continue
		}
		if h.Frame == 0 {
			assert.Equal(t, 500*time.Millisecond, h.PTS-bases[0].PTS)
		}
		if h.Description != nil {
			described = h.PTS
		}
		assert.Less(t, h.PTS-described, time.Second)
		assert.Equal(t, packet.Highest, h.Priority)
	}
}

func TestInputWithoutStreamIsLeftOut(t *testing.T) {
	t.Parallel()
	for _, count := range []int{30, 400} { // less and more than an input holds
		bases, err := muxBases(t, packettest.Video{Count: count, Bitrate: 50_000}.Frames(), "queue ! m.audio_0")
		require.NoError(t, err)
		require.Len(t, bases, count)
		assert.Equal(t, 1, bases[0].Description.Streams)
	}
}

func TestMuxedInputIsRefused(t *testing.T) {
	_, err := muxBases(t, packettest.Audio(1, time.Second), "")
	assert.ErrorContains(t, err, "put spegdemux in front")
}
