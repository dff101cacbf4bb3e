package tests

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/mpeg/mpegtest"
	"github.com/gst-speg/gst-speg/internal/testkit"
)

// eachMPEGStream runs a test on the bare video of generated clips and of the corpus.
func eachMPEGStream(t *testing.T, test func(t *testing.T, video string)) {
	t.Helper()
	run := func(t *testing.T, file string) {
		t.Helper()
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			if !strings.HasSuffix(file, ".m1v") && !strings.HasSuffix(file, ".m2v") {
				bare := filepath.Join(t.TempDir(), "video")
				testkit.FFmpeg(t, "-i", file, "-map", "0:v:0", "-c", "copy", "-copyinkf", "-f", "rawvideo", bare)
				file = bare
			}
			test(t, file)
		})
	}
	t.Run("generated", func(t *testing.T) {
		run(t, testkit.Clip{Name: "mpeg1.m1v", Codec: "mpeg1video", Size: "352x240"}.Make(t))
		run(t, testkit.Clip{
			Name: "interlaced.m2v", Size: "352x288",
			Options: "-pix_fmt yuv422p -flags +ildct+ilme -intra_vlc 1 -non_linear_quant 1 -qmax 28 -alternate_scan 1 -b:v 2M",
		}.Make(t))
	})
	t.Run("corpus", func(t *testing.T) {
		for _, file := range testkit.Corpus(t, "m[12]-*") {
			run(t, file)
		}
	})
}

func TestMPEGComesBackByteForByteThroughASmallerFile(t *testing.T) {
	eachMPEGStream(t, func(t *testing.T, video string) {
		dir, source := t.TempDir(), testkit.ReadFile(t, video)
		testkit.Launch(t, "filesrc location=%s ! spegenc ! filesink location=%s/packets", video, dir)
		testkit.Launch(t, "filesrc location=%s/packets ! qosmap ! ppdrop ! spegdec ! filesink location=%[1]s/out", dir)
		assert.True(t, bytes.Equal(source, testkit.ReadFile(t, dir+"/out")))
		assert.Less(t, len(testkit.ReadFile(t, dir+"/packets")), len(source))

		random := rand.New(rand.NewPCG(5, 6))
		source = source[random.IntN(len(source)/8):min(len(source), 400_000)]
		for range 20 {
			source[random.IntN(len(source))] = byte(random.Uint32())
		}
		require.NoError(t, os.WriteFile(dir+"/damaged", source, 0o600))
		testkit.Launch(t, "filesrc location=%s/damaged blocksize=997 ! video/mpeg,mpegversion=2,systemstream=false ! "+
			"spegenc ! spegdec ! filesink location=%[1]s/out", dir)
		assert.True(t, bytes.Equal(source, testkit.ReadFile(t, dir+"/out")), "damaged")
	})
}

var varyingText = regexp.MustCompile(`\[.*?\]|^\S*: |\d+`)

// complaints returns the kinds of error that ffmpeg finds in a bare stream.
func complaints(t *testing.T, video string) (kinds []string) {
	t.Helper()
	out, _ := testkit.Start(t, "ffmpeg", "-nostdin", "-v", "repeat+error", "-err_detect", "explode", "-threads", "1",
		"-f", "mpegvideo", "-i", video, "-vf", "setpts=N/TB", "-f", "null", "-").Wait()
	for line := range strings.Lines(out) {
		kinds = append(kinds, varyingText.ReplaceAllString(line, ""))
	}
	return kinds
}

func TestThinnedMPEGDrawsNoNewComplaint(t *testing.T) {
	eachMPEGStream(t, func(t *testing.T, video string) {
		dir, known := t.TempDir(), complaints(t, video)
		testkit.Launch(t, "filesrc location=%s ! spegenc ! qosmap policy=balanced ! tee name=t "+
			"t. ! queue ! ppdrop threshold=5 ! spegdec ! filesink location=%s/0 "+
			"t. ! queue ! ppdrop threshold=11 ! spegdec fill=true ! filesink location=%[2]s/1", video, dir)
		for i := range 2 {
			out := filepath.Join(dir, strconv.Itoa(i))
			assert.Subset(t, known, complaints(t, out))
			assert.NotContains(t, testkit.Run(t, "mpeg2dec", "-o", "null", out), "error")
		}
		assert.NotContains(t, testkit.Launch(t, "filesrc location=%s ! spegenc ! qosmap ! ppdrop threshold=9 ! spegdec ! avdec_mpeg2video ! fakesink", video), "WARNING")
	})
}

// bufferTimes returns the PTS of each buffer that reaches a fakesink after chain.
func bufferTimes(t *testing.T, chain string, args ...any) (times []string) {
	t.Helper()
	out := testkit.Launch(t, "-v "+chain+" ! fakesink silent=false", args...)
	for _, match := range regexp.MustCompile(`chain .* pts: ([0-9:]+\.\d{4})`).FindAllStringSubmatch(out, -1) {
		times = append(times, match[1])
	}
	return times
}

func TestFramesKeepTheirTimesFromAnyInput(t *testing.T) {
	const decode = " ! avdec_mpeg2video"
	for name, demux := range map[string]string{"clip.ts": "tsdemux", "clip.mpg": "mpegpsdemux", "clip.mkv": "matroskademux", "clip.mov": "qtdemux"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			source := "filesrc location=" + testkit.Clip{Name: name}.Make(t) + " ! " + demux
			want := bufferTimes(t, source+" ! spegenc ! spegdec"+decode)
			require.Len(t, want, 50)
			assert.IsIncreasing(t, want)
			assert.Equal(t, want, bufferTimes(t, source+" ! mpegvideoparse ! spegenc ! qosmap ! ppdrop threshold=13 ! spegdec fill=true"+decode))
			thinned := bufferTimes(t, source+" ! spegenc ! qosmap policy=keep-detail ! ppdrop threshold=5 ! spegdec"+decode)
			assert.Less(t, len(thinned), len(want))
			assert.Subset(t, want, thinned)
		})
	}
}

func TestSpegencNamesWrongInput(t *testing.T) {
	for remedy, clip := range map[string]testkit.Clip{
		"this is an MPEG program stream: put parsebin in front":   {Name: "clip.mpg"},
		"this is an MPEG transport stream: put parsebin in front": {Name: "clip.ts"},
		"this is H.264 video: put parsebin in front":              {Name: "clip.264", Codec: "libx264"},
		"this is MPEG-4 part 2 video: encode it first":            {Name: "clip.m4v", Codec: "mpeg4", Options: "-f m4v"},
	} {
		assert.Contains(t, testkit.StartLaunch(t, "filesrc location=%s ! spegenc ! fakesink", clip.Make(t)).Fails(), remedy)
	}
}

func TestSpegshapeMeetsTheRateAtAConstantFrameRate(t *testing.T) {
	const seconds = 8
	clip := testkit.Clip{Size: "352x288", Frames: 25 * seconds, Options: "-b:v 1200k -qmin 1"}.Make(t)
	source := 8 * len(testkit.ReadFile(t, clip)) / seconds
	for _, rate := range []int{source * 3 / 4, source / 2, source / 5} {
		dir := t.TempDir()
		testkit.Launch(t, "filesrc location=%s ! spegshape bitrate=%d ! tee name=t ! queue ! filesink location=%s/out.m2v "+
			"t. ! queue ! mpegtsmux ! filesink location=%[3]s/out.ts", clip, rate, dir)
		assert.InEpsilon(t, rate, 8*len(testkit.ReadFile(t, dir+"/out.m2v"))/seconds, 0.05)
		assert.Len(t, testkit.FrameSums(t, dir+"/out.ts"), 25*seconds)
	}
}

func TestSpegshapeRequantises(t *testing.T) {
	clip, out := testkit.Clip{Options: "-q:v 2"}.Make(t), filepath.Join(t.TempDir(), "out.m2v")
	var sizes []int
	for _, quantizer := range []int{0, 4, 7, 31} {
		testkit.Launch(t, "filesrc location=%s ! spegshape quantizer=%d ! filesink location=%s", clip, quantizer, out)
		assert.Len(t, testkit.FrameSums(t, out), 50)
		sizes = append(sizes, len(testkit.ReadFile(t, out)))
	}
	assert.Len(t, testkit.ReadFile(t, clip), sizes[0])
	assert.IsDecreasing(t, sizes)
}

func TestSpegshapeKeepsEveryCaption(t *testing.T) {
	stream := mpegtest.Stream{Pictures: "IPBBPBBPBB" + strings.Repeat("IBBPBBPBBPBB", 4), MPEG2: true, Captions: true}
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(dir+"/in", stream.Bytes(), 0o600))
	testkit.Launch(t, "filesrc location=%s/in ! spegshape policy=keep-detail bitrate=60000 ! filesink location=%[1]s/out", dir)
	out := testkit.ReadFile(t, dir+"/out")
	assert.Less(t, len(out), len(stream.Bytes())/2)
	for i := range stream.Pictures {
		assert.Equal(t, 1, bytes.Count(out, mpegtest.Caption(i)), "caption %d", i)
	}
}
