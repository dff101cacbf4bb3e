package main

import (
	"bufio"
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
)

func TestShortClipIsRepeatedWithoutABreak(t *testing.T) {
	video := packettest.Video{Count: 30, Rate: 25, Pattern: "IPPPPPPPPP", Layers: 1, Bitrate: 50_000}
	clip, err := readClip(bytes.NewReader(packettest.Bytes(packettest.Packets(video.Frames()[3:]))))
	require.NoError(t, err)
	var wire bytes.Buffer
	out := bufio.NewWriter(&wire)
	size := repeat(out, clip)
	require.NoError(t, out.Flush())
	assert.Equal(t, wire.Len(), size)
	var reader packet.Reader
	reader.Feed(wire.Bytes())
	for i := range 500 {
		p, err := reader.Next()
		require.NoError(t, err)
		assert.Equal(t, time.Duration(i)*40*time.Millisecond, p.PTS)
		assert.Equal(t, i%10 == 0, p.Key)
	}
}

func TestLatePictureIsAStallAndADroppedOneIsNot(t *testing.T) {
	var out strings.Builder
	m := meter{out: &out, videoRate: 1e6, layers: map[time.Duration]int{}}
	line := func(now time.Duration, element, pts string) {
		m.add(now, bufferLine.FindStringSubmatch("last-message = chain   ******* ("+element+":sink) (500 bytes, dts: 0:00:00.0, pts: "+pts+", duration"))
	}
	line(0, "arrived", "0:00:00.000")
	line(0, "arrived", "0:00:00.000")
	line(0, "shown", "0:00:00.000")
	line(time.Second, "shown", "0:00:01.000")
	assert.Equal(t, []string{"1", "s", "2000", "8", "1", "2.0"}, strings.Fields(out.String()))
	assert.Zero(t, m.stalls)
	line(2*time.Second, "shown", "0:00:01.040")
	assert.Equal(t, 1, m.stalls)
}
