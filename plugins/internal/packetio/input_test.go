package packetio_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

const period = 40 * time.Millisecond

// relay passes packets on, and tells in its stats of the bases since the last flush.
type relay struct {
	in  *packetio.Input
	out *packetio.Output

	mu    sync.Mutex
	stats gstutil.Fields
}

var relayClass = &gstutil.Class{
	Name: "relay", LongName: "Relay", Classification: "Filter", Description: "Passes packets on",
	Pads: []gstutil.PadTemplate{packetio.SinkTemplate, packetio.SrcTemplate},
	New: func(e *gstutil.Element) gstutil.Impl {
		r := &relay{}
		r.in = packetio.NewInput(e, packetio.InputFuncs{Packet: r.packet, Reset: func() { r.record(nil) }})
		r.out = packetio.NewOutput(e, gstutil.PadFuncs{Event: r.in.SrcEvent, Query: r.in.SrcQuery})
		return r
	},
}

func (r *relay) record(stats gstutil.Fields) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.stats = stats
}

func (r *relay) Stats() gstutil.Fields {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.stats
}

func (r *relay) packet(p packet.Packet) gstutil.Flow {
	if stats := (gstutil.Fields{"first": p.PTS, "last": p.PTS, "start": r.in.Segment().Start}); p.Kind == packet.Base {
		if old := r.Stats(); old != nil {
			stats["first"] = old["first"]
		}
		r.record(stats)
	}
	return r.out.Forward(r.in, p)
}

// video returns a stream with a key frame every ten frames.
func video(frames int, start time.Duration) []packet.Packet {
	packets := packettest.Packets(packettest.Video{Count: frames, Rate: 25, Pattern: "IPPPPPPPPP", Bitrate: 200_000}.Frames())
	for i := range packets {
		if p := &packets[i]; p.Timed() {
			p.PTS, p.DTS = p.PTS+start, p.DTS+start
		}
	}
	return packets
}

func harness(t *testing.T, description string, caps gstutil.Caps, format gstutil.Format) *gsttest.Harness {
	h := gsttest.New(t, description, relayClass)
	h.Start(caps, format)
	return h
}

func joined(buffers []gsttest.Buffer) []byte {
	var data []byte
	for _, b := range buffers {
		data = append(data, b.Data...)
	}
	return data
}

func TestAnyChunkingGivesOneTimedPacketABuffer(t *testing.T) {
	packets := video(20, time.Hour)
	data := packettest.Bytes(packets)
	for _, size := range []int{1, 333, len(data)} {
		h := harness(t, "relay ! relay", "", gstutil.FormatBytes)
		for chunk := range slices.Chunk(data, size) {
			require.Equal(t, gstutil.FlowOK, h.PushBytes(chunk))
		}
		assert.Equal(t, true, h.AwaitEvent(gstutil.EventCaps).Caps().Structure().Fields["parsed"])
		assert.Equal(t, time.Hour, h.AwaitEvent(gstutil.EventSegment).Segment().Start)
		out := h.Finish()
		require.Len(t, out, len(packets))
		assert.Equal(t, data, joined(out))
		for i, p := range packets[:len(packets)-1] {
			assert.Equal(t, time.Hour+time.Duration(p.Frame)*period, out[i].PTS)
			assert.Equal(t, p.Key, out[i].Flags&gstutil.BufferDeltaUnit == 0)
			assert.Equal(t, i == 0, out[i].Flags&gstutil.BufferDiscont != 0)
		}
	}
}

func TestJoinInTheMiddleStartsThereWithoutAWarning(t *testing.T) {
	data := packettest.Bytes(video(100, 0))
	h := harness(t, "relay", "", gstutil.FormatBytes)
	h.PushBytes(data[len(data)/2:])
	start := h.AwaitEvent(gstutil.EventSegment).Segment().Start
	assert.InDelta(t, h.Pull().PTS, start, float64(period))
	assert.Greater(t, start, time.Second)
	assert.Empty(t, h.Messages(gstutil.MessageWarning))
}

func TestJoinedStreamsPlayOneAfterTheOther(t *testing.T) {
	h := harness(t, "relay", "", gstutil.FormatBytes)
	h.Element.SetState(gstutil.StatePaused) // so that the clock has no say
	h.PushBytes(bytes.Repeat(packettest.Bytes(video(10, 0)), 2))
	out := h.Finish()
	assert.Equal(t, 10*period, out[len(out)/2].PTS)
}

func TestLiveBytesAreTimedByTheirArrival(t *testing.T) {
	h := harness(t, "relay", "", gstutil.FormatTime)
	h.Push(gsttest.Buffer{Data: packettest.Bytes(video(10, time.Hour)), PTS: 3 * time.Second, DTS: 3 * time.Second})
	assert.InDelta(t, 3.25, h.Pull().PTS.Seconds(), 0.25)
}

func TestDamageCostsOnePacketAndAWarning(t *testing.T) {
	packets := video(20, 0)
	data := packettest.Bytes(packets)
	data[len(data)/2] ^= 0xFF
	h := harness(t, "relay", "", gstutil.FormatBytes)
	h.PushBytes(data)
	assert.Len(t, h.Finish(), len(packets)-1)
	assert.Len(t, h.Messages(gstutil.MessageWarning), 1)
}

func TestWrongInputIsAnErrorWithARemedy(t *testing.T) {
	for remedy, data := range map[string][]byte{
		"upgrade":              {0xE5, 0x20, 0, 0, 0, 0},
		"put spegenc in front": {0, 0, 1, 0xB3, 0},
		"program stream, not a SPEG packet stream: put parsebin": {0, 0, 1, 0xBA, 0},
		"output of spegenc": []byte("plain text"),
	} {
		h := harness(t, "relay", "", gstutil.FormatBytes)
		h.PushBytes(data)
		h.PushEvent(gstutil.NewEOSEvent())
		assert.Contains(t, h.AwaitError(), remedy)
	}
}

func saved(t *testing.T, format string, data []byte) *gstutil.Pipeline {
	path := filepath.Join(t.TempDir(), "saved stream")
	require.NoError(t, os.WriteFile(path, data, 0o600))
	p := gsttest.Launch(t, fmt.Sprintf(format, path), relayClass, packetio.TypeFinder)
	p.SetState(gstutil.StatePaused)
	require.Equal(t, gstutil.StateSuccess, p.AwaitState(gsttest.Timeout))
	return p
}

func TestSavedStreamHasADurationAndSeeks(t *testing.T) {
	p := saved(t, "filesrc location=%q ! queue ! relay name=r ! fakesink", packettest.Bytes(video(500, time.Hour)))
	duration, _ := p.Ask().Duration(gstutil.FormatTime)
	assert.EqualValues(t, 500*period, duration)
	assert.True(t, p.Ask().Seekable(gstutil.FormatTime))
	for flags, start := range map[gstutil.SeekFlags]time.Duration{gstutil.SeekAccurate: 255, gstutil.SeekKeyUnit: 250} {
		require.True(t, p.SendEvent(gstutil.NewSeekEvent(gstutil.SeekTo(255*period, gstutil.SeekFlush|flags))))
		require.Equal(t, gstutil.StateSuccess, p.AwaitState(gsttest.Timeout))
		stats := p.Child("r").ReadStats()
		assert.EqualValues(t, time.Hour+250*period, stats.Int("first"))
		assert.EqualValues(t, time.Hour+start*period, stats.Int("start"))
	}
	seek := gstutil.SeekTo(0, gstutil.SeekFlush)
	seek.Stop = 100 * period
	require.True(t, p.SendEvent(gstutil.NewSeekEvent(seek)))
	require.NoError(t, p.Run(t.Context()))
	assert.InDelta(t, time.Hour+100*period, p.Child("r").ReadStats().Int("last"), float64(period))
}

func TestTypeFinderKnowsAStreamFromAnywhere(t *testing.T) {
	data := packettest.Bytes(video(500, 0))
	for _, from := range []int{0, 5000} {
		p := saved(t, "filesrc location=%q ! typefind name=t ! fakesink", data[from:])
		assert.Equal(t, gstutil.Caps("video/x-speg, parsed=(boolean)false, streams=(int)1"), p.Child("t").Get("caps"))
	}
	assert.Zero(t, packetio.TypeFinder.Find(bytes.Repeat([]byte{0xE5, 0x10, 1}, 50_000)))
}
