package spegenc

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/mpeg/mpegtest"
	"github.com/gst-speg/gst-speg/internal/packet"
)

const period = time.Second * 1001 / 30000

var stream = mpegtest.Stream{Pictures: "IPBB" + strings.Repeat("IBBPBB", 20), MPEG2: true}

func headers(t *testing.T, buffers []gsttest.Buffer) (all []packet.Header) {
	t.Helper()
	for _, b := range buffers {
		p, size, err := packet.Parse(b.Data)
		require.NoError(t, err)
		require.Len(t, b.Data, size, "one packet a buffer")
		all = append(all, p.Header)
	}
	return all
}

func TestBareBytesGetTimesLatencyAndAnEndMark(t *testing.T) {
	h := gsttest.New(t, "spegenc", Class)
	h.Start("", gstutil.FormatBytes)
	require.Equal(t, gstutil.FlowOK, h.PushBytes(stream.Bytes()))
	assert.Equal(t, gstutil.FormatTime, h.AwaitEvent(gstutil.EventSegment).Segment().Format)
	latency, _ := h.Downstream().Latency()
	assert.InDelta(t, 3*period, latency.Min, 100)

	buffers := h.Finish()
	all := headers(t, buffers)
	for i, header := range all[:len(all)-1] {
		assert.InDelta(t, time.Duration(stream.Shown()[header.Frame])*period, buffers[i].PTS, 100)
	}
	assert.Equal(t, packet.Mark, all[len(all)-1].Kind)
	stats := h.Element.ReadStats()
	assert.EqualValues(t, len(stream.Pictures), stats.Int("frames"))
	assert.EqualValues(t, len(all), stats.Int("packets"))
	assert.Positive(t, stats.Int("slice-bytes"))
	assert.Zero(t, stats.Int("unparsed-bytes"))
}

func TestNothingDependsOnAFrameFromBeforeAFlush(t *testing.T) {
	h, data := gsttest.New(t, "spegenc", Class), stream.Bytes()
	h.Start("", gstutil.FormatTime)
	h.PushBytes(data[:len(data)/4])
	h.Flush()
	before := headers(t, h.Buffers())
	h.Start("", gstutil.FormatTime)
	h.PushBytes(data[len(data)/2:])
	after := headers(t, h.Finish())
	assert.Greater(t, after[0].Frame, before[len(before)-1].Frame)
	var ledger packet.Ledger
	for _, header := range after {
		assert.True(t, header.Kind != packet.Base || ledger.Admit(&header))
	}
}

func TestASeekPastTheEndSendsNoPacket(t *testing.T) {
	h := gsttest.New(t, "spegenc", Class)
	h.Start("", gstutil.FormatTime)
	h.PushBytes(stream.Bytes())
	h.PushEvent(gstutil.NewFlushStartEvent())
	h.PushEvent(gstutil.NewFlushStopEvent())
	require.NotEmpty(t, h.Buffers())
	assert.Empty(t, h.Finish())
}

func TestABareStreamSeeksInTime(t *testing.T) {
	path := filepath.Join(t.TempDir(), "clip.m2v")
	require.NoError(t, os.WriteFile(path, stream.Bytes(), 0o600))
	p := gsttest.Launch(t, "filesrc location="+path+" ! spegenc ! fakesink name=sink", Class)
	p.SetState(gstutil.StatePaused)
	for _, frame := range []time.Duration{100, 20, 1} { // unread, read, the start
		require.Equal(t, gstutil.StateSuccess, p.AwaitState(gsttest.Timeout))
		target := frame*period + time.Millisecond
		require.True(t, p.SendEvent(gstutil.NewSeekEvent(gstutil.SeekTo(target, gstutil.SeekFlush|gstutil.SeekAccurate))))
		require.Equal(t, gstutil.StateSuccess, p.AwaitState(gsttest.Timeout))
		position, _ := p.Ask().Position()
		assert.Equal(t, target, position)
	}
	duration, _ := p.Ask().Duration(gstutil.FormatTime)
	assert.InEpsilon(t, time.Duration(len(stream.Pictures))*period, duration, 0.1)
}
