package spegsrc

import (
	"math/rand/v2"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/testkit"
)

var (
	playbins = []string{"playbin", "playbin3"}
	mpeg2    = testkit.Clip{Frames: 100, Audio: "mp2"}
	clips    = map[string]testkit.Clip{
		"MPEG-2":         mpeg2,
		"MPEG-1":         {Frames: 100, Codec: "mpeg1video", Options: "-g 45 -bf 0"},
		"H.264":          {Frames: 100, Codec: "libx264", Audio: "aac", Options: "-g 30 -bf 3"},
		"H.264 open GOP": {Frames: 100, Codec: "libx264", Options: "-x264-params open-gop=1:b-adapt=0"},
		"H.265":          {Frames: 100, Codec: "libx265", Options: "-preset ultrafast -x265-params log-level=none"},
	}
)

func TestNavigation(t *testing.T) {
	for name, clip := range clips {
		f := pack(t, clip)
		for playbin, uri := range map[string]string{"playbin": "file://" + f.path, "playbin3": serve(t, f.path, nil)} {
			t.Run(name+" "+playbin, func(t *testing.T) {
				p := play(t, playbin, uri, false)
				duration, _ := p.Ask().Duration(gstutil.FormatTime)
				assert.InDelta(t, 4*time.Second, duration, float64(period))
				assert.True(t, p.Ask().Seekable(gstutil.FormatTime))
				assert.Equal(t, count(0, 99), numbers(f.pictures, p.toEnd()))
				assert.Equal(t, clip.Audio != "", len(tapped("audio")) > 100)

				for _, n := range []int{47, 0, 99, 35, 36, 61} {
					p.seek(1, n, -1, gstutil.SeekAccurate)
					p.shows(f.pictures[n])
				}
				for range 3 {
					p.step()
				}
				assert.Equal(t, count(61, 64), numbers(f.pictures, tapped("video")))
				p.seek(-1, 0, 38, gstutil.SeekAccurate)
				for range 5 {
					p.step()
				}
				assert.Equal(t, count(37, 32), numbers(f.pictures, tapped("video")))

				for _, rate := range []float64{2, 1.0 / 16} {
					p.seek(rate, 17, 82, 0)
					assert.Equal(t, count(17, 81), numbers(f.pictures, p.toEnd()), "at %v", rate)
					p.seek(-rate, 17, 82, 0)
					assert.Equal(t, count(81, 17), numbers(f.pictures, p.toEnd()), "at %v", -rate)
				}
				p.seek(-1, 0, -1, 0)
				assert.Equal(t, count(99, 0), numbers(f.pictures, p.toEnd()))
			})
		}
	}
}

func TestSeeksAmongRoundedTimes(t *testing.T) {
	// Matroska rounds these frames' times to milliseconds, so that some overlap.
	f := pack(t, testkit.Clip{Frames: 40, Options: "-r 30000/1001", Audio: "mp2"})
	p := play(t, "playbin", "file://"+f.path, false)
	played := p.toEnd()
	for _, picture := range played[:15] {
		require.True(t, p.SendEvent(gstutil.NewSeekEvent(gstutil.SeekTo(picture.position, gstutil.SeekFlush|gstutil.SeekAccurate))))
		p.settle()
		p.shows(picture.sum)
	}
}

func TestFastRatesShowKeyFramesInOrder(t *testing.T) {
	f := pack(t, testkit.Clip{Frames: 800, Size: "64x48", Audio: "mp2"})
	for _, playbin := range playbins {
		p := play(t, playbin, "file://"+f.path, false)
		for _, rate := range []float64{4, 16, -16, 128, -128} {
			p.seek(rate, 5, 790, 0)
			shown := p.toEnd()
			assert.GreaterOrEqual(t, float64(len(shown)), 8*31/max(rate, -rate), "%s at %v", playbin, rate)
			assert.True(t, slices.IsSortedFunc(shown, func(a, b seen) int { return int(rate) * int(a.position-b.position) }))
			assert.True(t, slices.IsSortedFunc(shown, func(a, b seen) int { return int(a.running - b.running) }))
		}
		p.seek(1, 40, -1, gstutil.SeekKeyUnit)
		p.shows(f.pictures[36])
		assert.False(t, p.SendEvent(gstutil.NewSeekEvent(gstutil.Seek{Rate: 200, Format: gstutil.FormatTime})))
		p.SetState(gstutil.StateNull)
	}
}

// sounded checks that the audio since the last seek has no gap and lasts so long.
func sounded(t *testing.T, length time.Duration) {
	t.Helper()
	var end time.Duration
	for _, b := range tapped("audio") {
		assert.InDelta(t, end, b.running, float64(2*time.Millisecond))
		end = b.running + b.duration
	}
	assert.InDelta(t, length, end, float64(2*time.Millisecond))
}

func TestFragmentPlaysExactlyItsFrames(t *testing.T) {
	f := pack(t, mpeg2)
	for _, playbin := range playbins {
		for _, uri := range []string{"file://" + f.path, "speg+file://" + f.path, serve(t, f.path, nil)} {
			p := play(t, playbin, uri+"#t=0.9,2.5", false)
			assert.Equal(t, count(23, 62), numbers(f.pictures, p.toEnd()), "%s %s", playbin, uri)
			sounded(t, 40*period)
			p.SetState(gstutil.StateNull)
		}
	}
}

func TestListIsOneTimeline(t *testing.T) {
	for _, pair := range [][2]string{{"MPEG-2", "MPEG-2"}, {"H.264", "H.264"}, {"MPEG-2", "H.264"}} {
		a, clip := pack(t, clips[pair[0]]), clips[pair[1]]
		clip.Size = "96x80"
		b := pack(t, clip)
		pictures := slices.Concat(a.pictures, b.pictures)
		list := writeList(t, a.path+"#t=0.2,0.92", serve(t, b.path, nil)+"#t=1.36,2", b.path+"#t=0.44,0.48", a.path+"#t=2.2,3", a.path+"#t=1,1.4")
		want := slices.Concat(count(5, 22), count(134, 149), count(111, 111), count(55, 74), count(25, 34))
		for _, playbin := range playbins {
			p := play(t, playbin, "speg+file://"+list, false)
			shown := p.toEnd()
			require.Equal(t, want, numbers(pictures, shown), "%s %s", playbin, pair)
			for i, picture := range shown {
				assert.InDelta(t, time.Duration(i)*period, picture.running, float64(time.Millisecond))
				assert.InDelta(t, time.Duration(i)*period, picture.position, float64(time.Millisecond))
			}
			sounded(t, time.Duration(len(want))*period)

			p.seek(1, 32, -1, gstutil.SeekAccurate)
			for range 4 {
				p.step()
			}
			assert.Equal(t, want[32:37], numbers(pictures, tapped("video")))
			p.seek(-1, 0, -1, 0)
			backward := numbers(pictures, p.toEnd())
			slices.Reverse(backward)
			assert.Equal(t, want, backward, "%s %s", playbin, pair)
			p.SetState(gstutil.StateNull)
		}
	}
}

func TestListWithAndWithoutSound(t *testing.T) {
	loud, silent := pack(t, mpeg2), pack(t, testkit.Clip{Frames: 200})
	for _, playbin := range playbins {
		p := play(t, playbin, "speg+file://"+writeList(t, silent.path, loud.path+"#t=1,2", silent.path+"#t=1,2"), false)
		assert.Len(t, p.toEnd(), 250)
		heard := slices.DeleteFunc(tapped("audio"), func(b seen) bool { return b.running < 8*time.Second || b.running >= 9*time.Second })
		assert.InDelta(t, time.Second/(24*time.Millisecond), len(heard), 2)
		p.SetState(gstutil.StateNull)
	}
}

func TestPausedPictureSharpens(t *testing.T) {
	f := pack(t, mpeg2)
	for _, playbin := range playbins {
		var rate atomic.Int64
		rate.Store(80_000)
		p := play(t, playbin, serve(t, f.path, &rate), true)
		for _, n := range []int{58, 82} {
			if n < 70 {
				p.seek(1, n, -1, 0)
			} else {
				p.seek(-1, 0, n+1, 0)
			}
			p.shows(f.pictures[n])
		}
		p.SetState(gstutil.StateNull)
	}
}

func TestScrubbingEndsAtTheLastSeek(t *testing.T) {
	f, random := pack(t, mpeg2), rand.New(rand.NewPCG(1, 1))
	for _, playbin := range playbins {
		p := play(t, playbin, serve(t, f.path, nil), true)
		for i := range 60 {
			if i%20 == 10 {
				p.SetState(gstutil.StatePlaying)
			}
			at := time.Duration(random.IntN(100)) * period
			p.SendEvent(gstutil.NewSeekEvent(gstutil.SeekTo(at, gstutil.SeekFlush)))
			time.Sleep(time.Duration(random.IntN(3)) * time.Millisecond)
		}
		p.SetState(gstutil.StatePaused)
		p.seek(1, 70, -1, gstutil.SeekAccurate)
		p.shows(f.pictures[70])
		p.SetState(gstutil.StateNull)
	}
}

func TestSegmentSeeksLoop(t *testing.T) {
	f := pack(t, testkit.Clip{})
	p := player{launch(t, "spegsrc location=%s ! spegdec ! avdec_mpeg2video ! tap as=video ! fakesink", f.path), t}
	p.SetState(gstutil.StatePaused)
	p.settle()
	p.seek(1, 10, 20, gstutil.SeekSegment)
	p.SetState(gstutil.StatePlaying)
	_, done := p.Pop(patience, gstutil.MessageSegmentDone)
	require.True(t, done)
	require.True(t, p.SendEvent(gstutil.NewSeekEvent(gstutil.Seek{
		Rate: 1, Format: gstutil.FormatTime, StartType: gstutil.SeekTypeSet, Start: 10 * period, StopType: gstutil.SeekTypeSet, Stop: 20 * period,
	})))
	shown := p.toEnd()
	require.Equal(t, slices.Concat(count(10, 19), count(10, 19)), numbers(f.pictures, shown))
	assert.Equal(t, 19*period, shown[19].running)
}

func TestBitrateCapsTheOutput(t *testing.T) {
	f := pack(t, testkit.Clip{Frames: 100})
	info, err := os.Stat(f.path)
	require.NoError(t, err)
	p := launch(t, "spegsrc name=src location=%s bitrate=%d policy=keep-motion ! spegdec ! avdec_mpeg2video ! tap as=video ! fakesink", f.path, info.Size()*8/4*3/4)
	require.NoError(t, p.Run(t.Context()))
	assert.InEpsilon(t, info.Size()*3/4, p.Child("src").ReadStats().Int("bytes-read"), 0.1)
	assert.Len(t, tapped("video"), 100)
}

func TestErrorsNameTheirCause(t *testing.T) {
	f := pack(t, testkit.Clip{})
	for source, want := range map[string]string{
		"spegsrc":                                                   "set the location property",
		"spegsrc location=/no/such.speg":                            "/no/such.speg: no such file",
		"spegsrc location=spegsrc.go":                               "not a SPEG store",
		"spegsrc location=" + f.path + "#t=9":                       "out of range",
		"spegsrc location=" + serve(t, f.path+"x", nil):             "404",
		"spegsrc location=" + writeList(t, f.path, "", "gone.speg"): "line 3",
		"pushfilesrc location=" + f.path + " ! spegstoreparse":      "speg+http://",
	} {
		assert.ErrorContains(t, launch(t, "%s ! fakesink", source).Run(t.Context()), want)
	}
}

func TestEOSFromTheApplicationEndsTheStream(t *testing.T) {
	f := pack(t, testkit.Clip{Frames: 2000, Size: "32x32"})
	p := player{launch(t, "spegsrc location=%s ! spegdec ! avdec_mpeg2video ! tap as=video ! fakesink sync=true", f.path), t}
	p.SetState(gstutil.StatePlaying)
	p.settle()
	require.True(t, p.SendEvent(gstutil.NewEOSEvent()))
	assert.Less(t, len(p.toEnd()), 2000)
}
