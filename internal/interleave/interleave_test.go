package interleave

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/gst-speg/gst-speg/internal/packet"
)

func add(in *Input, kind packet.Kind, name string, dts time.Duration) {
	in.Add(packet.Packet{Header: packet.Header{Kind: kind, PTS: dts, DTS: dts}, Payload: []byte(name)})
}

func take(m *Merger) (names string) {
	for in := m.Next(); in != nil; in = m.Next() {
		names += string(m.Take(in).Payload)
	}
	return names
}

func TestPacketsLeaveInOrderAndFramesStayWhole(t *testing.T) {
	var m Merger
	audio, video := m.NewInput(), m.NewInput()
	add(video, packet.Side, "s", 0)
	add(audio, packet.Base, "a", 10)
	assert.Empty(t, take(&m), "the video's time is not known")
	add(video, packet.Base, "V", -5)
	assert.Equal(t, time.Duration(-5), m.Earliest())
	assert.Equal(t, "sV", take(&m))
	add(video, packet.Refinement, "r", 0)
	add(video, packet.Base, "W", 20)
	assert.Equal(t, "ra", take(&m))
	audio.Advance(30)
	assert.Equal(t, "W", take(&m))
	assert.Zero(t, video.Bytes())
}

func TestSilentInputIsWaitedForAgainOnceItSpeaks(t *testing.T) {
	var m Merger
	audio, video := m.NewInput(), m.NewInput()
	add(video, packet.Base, "V", 0)
	add(video, packet.Base, "W", 40)
	assert.Equal(t, time.Duration(40), video.Span())
	m.GiveUp()
	assert.Equal(t, "VW", take(&m))
	add(audio, packet.Base, "a", 10)
	add(video, packet.Base, "X", 80)
	assert.Equal(t, "a", take(&m))
	audio.Ended = true
	assert.Equal(t, "X", take(&m))
}
