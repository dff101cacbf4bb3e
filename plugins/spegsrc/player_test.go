package spegsrc

import (
	"fmt"
	"hash/crc32"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/testkit"
	"github.com/gst-speg/gst-speg/plugins/spegdec"
	"github.com/gst-speg/gst-speg/plugins/spegdemux"
	"github.com/gst-speg/gst-speg/plugins/spegenc"
	"github.com/gst-speg/gst-speg/plugins/spegmixed"
	"github.com/gst-speg/gst-speg/plugins/spegmux"
	"github.com/gst-speg/gst-speg/plugins/spegsink"
)

const (
	period   = 40 * time.Millisecond
	patience = 30 * time.Second
)

// seen is a decoded buffer.
type seen struct {
	position, running, duration time.Duration
	sum                         uint32
}

// tap is an element that notes the buffers that pass it, since the last flush.
type tap struct {
	mu      sync.Mutex
	segment gstutil.Segment
	buffers []seen
}

// taps holds the latest tap of each name.
var taps sync.Map

var tapName = gstutil.String("as", "As", "Name to find the tap by", "")

var tapClass = &gstutil.Class{
	Name: "tap", LongName: "Tap", Classification: "Filter", Description: "Notes buffers", Properties: []gstutil.Property{tapName},
	Pads: []gstutil.PadTemplate{gstutil.SinkTemplate("ANY"), gstutil.SrcTemplate("ANY")},
	New: func(e *gstutil.Element) gstutil.Impl {
		t := &tap{}
		src := e.StaticPad("src", gstutil.PadFuncs{ProxyCaps: true})
		e.StaticPad("sink", gstutil.PadFuncs{
			Chain: func(b *gstutil.Buffer) gstutil.Flow { t.note(b); return src.Push(b) },
			Event: func(event *gstutil.Event) bool {
				taps.Store(tapName.Get(e), t)
				t.follow(event)
				return src.PushEvent(event)
			},
		})
		return t
	},
}

func (t *tap) Stats() gstutil.Fields { return nil }

func (t *tap) note(b *gstutil.Buffer) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.segment
	running := min(s.RunningTime(b.PTS()), s.RunningTime(b.PTS()+b.Duration()))
	t.buffers = append(t.buffers, seen{s.StreamTime(b.PTS()), running, b.Duration(), crc32.ChecksumIEEE(b.Bytes())})
}

func (t *tap) follow(e *gstutil.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if e.Type() == gstutil.EventSegment {
		t.segment = e.Segment()
	} else if e.Type() == gstutil.EventFlushStop {
		t.buffers = nil
	}
}

func tapped(name string) []seen {
	found, ok := taps.Load(name)
	if !ok {
		return nil
	}
	t := found.(*tap)
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Clone(t.buffers)
}

func sums(buffers []seen) (all []uint32) {
	for _, b := range buffers {
		all = append(all, b.sum)
	}
	return all
}

func launch(t *testing.T, format string, args ...any) *gstutil.Pipeline {
	t.Helper()
	taps.Clear()
	return gsttest.Launch(t, fmt.Sprintf(format, args...), tapClass, Class, ParseClass, TypeFinder,
		spegenc.Class, spegdec.Class, spegmux.Class, spegdemux.Class, spegsink.Class, spegmixed.VideoClass, spegmixed.AudioClass)
}

// footage is a store, and the checksums of its pictures as a stock pipeline decodes them.
type footage struct {
	path     string
	pictures []uint32
}

func pack(t *testing.T, clip testkit.Clip) footage {
	t.Helper()
	// Audio that starts before the video would make matroskademux move the first picture.
	clip.Name, clip.Options = "clip.mkv", clip.Options+" -af asetpts=PTS+0.03/TB -frames:v 1000000"
	source, f, audio := clip.Make(t), footage{path: filepath.Join(t.TempDir(), "a.speg")}, ""
	if clip.Audio != "" {
		audio = "d.audio_0 ! queue ! m.audio_0"
	}
	require.NoError(t, launch(t, "spegmux name=m ! spegsink stretch=1000000000 location=%s  filesrc location=%s ! matroskademux name=d "+
		"d.video_0 ! queue ! spegenc ! m.video_0 %s", f.path, source, audio).Run(t.Context()))
	require.NoError(t, launch(t, "filesrc location=%s ! matroskademux name=d d.video_0 ! decodebin ! tap as=video ! fakesink", source).Run(t.Context()))
	f.pictures = sums(tapped("video"))
	return f
}

// serve serves a store's directory, at so many bytes a second unless that is 0.
func serve(t *testing.T, path string, rate *atomic.Int64) string {
	t.Helper()
	files := http.FileServer(http.Dir(filepath.Dir(path)))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		files.ServeHTTP(slowWriter{w, rate}, r)
	}))
	t.Cleanup(server.Close)
	return "speg+" + server.URL + "/" + filepath.Base(path)
}

type slowWriter struct {
	http.ResponseWriter
	rate *atomic.Int64
}

func (w slowWriter) Write(p []byte) (int, error) {
	if w.rate != nil && w.rate.Load() > 0 {
		time.Sleep(time.Duration(len(p)) * time.Second / time.Duration(w.rate.Load()))
	}
	return w.ResponseWriter.Write(p)
}

// player is a prerolled playbin whose sinks are tapped.
type player struct {
	*gstutil.Pipeline
	t *testing.T
}

func play(t *testing.T, playbin, uri string, synced bool) player {
	t.Helper()
	// Without flags, playbin would convert and deinterlace on the way to the tap.
	p := player{launch(t, `%s uri="%s" flags=video+audio+native-video+soft-volume video-sink="tap as=video ! fakesink name=screen sync=%t"
		audio-sink="tap as=audio ! fakesink sync=%[3]t"`, playbin, uri, synced), t}
	p.SetState(gstutil.StatePaused)
	p.settle()
	return p
}

func (p player) settle() {
	p.t.Helper()
	if !assert.Equal(p.t, gstutil.StateSuccess, p.AwaitState(patience)) {
		message, _ := p.Pop(0, gstutil.MessageError)
		require.FailNow(p.t, message.Text, message.Details)
	}
}

// seek goes to the frames from first to just before end; an end of -1 is the last.
func (p player) seek(rate float64, first, end int, flags gstutil.SeekFlags) {
	p.t.Helper()
	require.True(p.t, p.SendEvent(gstutil.NewSeekEvent(gstutil.Seek{
		Rate: rate, Format: gstutil.FormatTime, Flags: flags | gstutil.SeekFlush,
		StartType: gstutil.SeekTypeSet, Start: time.Duration(first) * period,
		StopType: gstutil.SeekTypeSet, Stop: max(time.Duration(end)*period, gstutil.None),
	})))
	// On a busy machine a bin can report its state before a sink has its picture.
	require.Eventually(p.t, func() bool { return len(tapped("video")) > 0 }, patience, time.Millisecond)
	p.settle()
}

func (p player) step() {
	p.t.Helper()
	before := len(tapped("video"))
	require.True(p.t, p.Child("screen").SendEvent(gstutil.NewStepEvent(1)))
	require.Eventually(p.t, func() bool { return len(tapped("video")) > before }, patience, time.Millisecond)
	p.settle()
}

// shows waits until the picture on the screen has a checksum.
func (p player) shows(sum uint32) {
	p.t.Helper()
	require.Eventually(p.t, func() bool {
		buffers := tapped("video")
		return len(buffers) > 0 && buffers[len(buffers)-1].sum == sum
	}, patience, time.Millisecond)
}

// toEnd plays to the end, pauses and returns the pictures since the last seek.
func (p player) toEnd() []seen {
	p.t.Helper()
	p.SetState(gstutil.StatePlaying)
	message, ok := p.Pop(patience, gstutil.MessageEOS|gstutil.MessageError|gstutil.MessageWarning)
	require.True(p.t, ok && message.Type == gstutil.MessageEOS, "%s %s", message.Text, message.Details)
	p.SetState(gstutil.StatePaused)
	p.settle()
	return tapped("video")
}

// numbers returns which of the pictures each buffer is, or -1.
func numbers(pictures []uint32, buffers []seen) (found []int) {
	for _, b := range buffers {
		found = append(found, slices.Index(pictures, b.sum))
	}
	return found
}

// count returns the numbers from first to last, up or down.
func count(first, last int) []int {
	if first > last {
		down := count(last, first)
		slices.Reverse(down)
		return down
	}
	all := make([]int, last-first+1)
	for i := range all {
		all[i] = first + i
	}
	return all
}

func writeList(t *testing.T, lines ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cut.m3u")
	require.NoError(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o600))
	return path
}
