package tests

import (
	"bytes"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

var checksumLine = regexp.MustCompile(`(?m)^\d+:\d\d:\d\d\.\d+ [0-9a-f]{32,}$`)

// timedSums runs a pipeline that ends in raw video, and returns each picture's
// time and checksum.
func timedSums(t *testing.T, format string, args ...any) []string {
	t.Helper()
	return checksumLine.FindAllString(testkit.Launch(t, format+" ! checksumsink", args...), -1)
}

var temporalClips = map[string]testkit.Clip{
	"h264": {Name: "clip.mp4", Codec: "libx264", Frames: 100, Options: "-x264-params open-gop=1:keyint=24:b-adapt=0:bframes=3"},
	"h265": {Name: "clip.mp4", Codec: "libx265", Frames: 100, Options: "-preset ultrafast -x265-params keyint=24:bframes=3:log-level=error"},
}

func TestTemporalLayers(t *testing.T) {
	for codec, clip := range temporalClips {
		t.Run(codec, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			parsed := fmt.Sprintf("filesrc location=%s ! qtdemux ! %sparse", clip.Make(t), codec)
			for _, format := range []string{"byte-stream", map[string]string{"h264": "avc", "h265": "hvc1"}[codec]} {
				testkit.Launch(t, "%s ! video/x-%s,stream-format=%s,alignment=au ! tee name=t ! queue ! filesink location=%s/in "+
					"t. ! queue ! spegenc ! spegdec ! filesink location=%[4]s/out", parsed, codec, format, dir)
				assert.Equal(t, testkit.ReadFile(t, dir+"/in"), testkit.ReadFile(t, dir+"/out"), format)
			}

			all := timedSums(t, "%s ! avdec_%s", parsed, codec)
			counts := []int{len(all)}
			for _, threshold := range []int{4, 9, 13, 15} {
				kept := timedSums(t, "%s ! spegenc ! qosmap ! ppdrop threshold=%d ! spegdec ! avdec_%s", parsed, threshold, codec)
				assert.Subset(t, all, kept, "threshold %d", threshold)
				counts = append(counts, len(kept))
			}
			slices.Reverse(counts)
			assert.IsNonDecreasing(t, counts)
			assert.Positive(t, counts[0])
			assert.Less(t, counts[0], len(all)/4)

			testkit.Launch(t, "%s ! spegshape bitrate=200000 ! %sparse ! matroskamux ! filesink location=%s/thin.mkv", parsed, codec, dir)
			assert.Less(t, len(testkit.ReadFile(t, dir+"/thin.mkv")), 200_000/8*4*115/100)
			assert.Subset(t, timesOff(all), timesOff(timedSums(t, "filesrc location=%s/thin.mkv ! matroskademux ! avdec_%s", dir, codec)))
		})
	}
}

// timesOff returns the checksums alone.
func timesOff(lines []string) (sums []string) {
	for _, line := range lines {
		sums = append(sums, strings.Fields(line)[1])
	}
	return sums
}

func TestRawH264GetsTimes(t *testing.T) {
	raw := testkit.Clip{Name: "clip.264", Codec: "libx264", Frames: 25}.Make(t)
	lines := timedSums(t, "filesrc location=%s ! h264parse ! spegenc ! spegdec ! avdec_h264", raw)
	require.Len(t, lines, 25)
	for i, line := range lines {
		assert.Equal(t, fmt.Sprintf("0:00:00.%03d000000", 40*i), strings.Fields(line)[0])
	}
}

func TestPlayersPlugAudioAndVideo(t *testing.T) {
	clip := testkit.Clip{Name: "clip.ts", Audio: "mp2"}.Make(t)
	whole := timedSums(t, "filesrc location=%s ! parsebin ! spegenc ! spegdec ! avdec_mpeg2video", clip)
	dir := t.TempDir()
	saved, sound := filepath.Join(dir, "saved"), filepath.Join(dir, "sound")
	testkit.Launch(t, "filesrc location=%s ! parsebin name=in spegmux name=mux ! qosmap ! ppdrop threshold=15 ! filesink location=%s "+
		"in. ! queue ! spegenc ! mux. in. ! queue ! mux.audio_0", clip, saved)
	play := func(player, file string) string {
		return testkit.Run(t, "gst-launch-1.0", player, "uri=file://"+file, "flags=video+audio+native-audio+native-video",
			"video-sink=checksumsink", "audio-sink=filesink location="+sound)
	}
	play("playbin", clip)
	want := testkit.ReadFile(t, sound)
	for _, player := range []string{"playbin", "playbin3"} {
		out := play(player, saved)
		pictures := len(checksumLine.FindAllString(out, -1))
		assert.True(t, pictures > 0 && pictures < len(whole)/2, "%s showed %d pictures", player, pictures)
		assert.True(t, bytes.Equal(want, testkit.ReadFile(t, sound)), "%s: no sound is dropped", player)
	}
}

func TestAudioThatStartsLatePlays(t *testing.T) {
	for _, audio := range []string{"mp2", "libmp3lame -ar 24000", "aac", "ac3"} {
		dir := t.TempDir()
		testkit.FFmpeg(t, strings.Fields("-f lavfi -i testsrc2=s=64x64:d=3 -itsoffset 2 -f lavfi -i sine=d=1 -c:v mpeg2video -c:a "+audio+" "+dir+"/in.ts")...)
		testkit.Launch(t, "filesrc location=%s/in.ts ! parsebin name=in spegmux name=mux ! filesink location=%[1]s/saved "+
			"in. ! queue ! spegenc ! mux. in. ! queue ! mux.audio_0", dir)
		testkit.Launch(t, "filesrc location=%s/saved ! spegdemux name=d d.video_0 ! queue ! fakesink "+
			"d.audio_0 ! queue ! decodebin ! audioconvert ! audioresample ! audio/x-raw,rate=8000,format=S8,channels=1 ! filesink location=%[1]s/out", dir)
		assert.InDelta(t, 8000, len(testkit.ReadFile(t, dir+"/out")), 1600, audio)
	}
}
