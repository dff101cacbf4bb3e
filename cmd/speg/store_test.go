package main

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

func succeeds(t *testing.T, args ...string) string {
	t.Helper()
	code, stdout, stderr := speg(t, args...)
	require.Zero(t, code, "%v: %s", args, stderr)
	return stdout
}

func fails(t *testing.T, args ...string) string {
	t.Helper()
	code, _, stderr := speg(t, args...)
	require.Equal(t, exitFailure, code, "%v: %s", args, stderr)
	return stderr
}

func packed(t *testing.T, source string, options ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a é.speg")
	succeeds(t, append([]string{"pack", source, path}, options...)...)
	return path
}

func described(t *testing.T, path string) (info storeInfo) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(succeeds(t, "info", "--json", path)), &info))
	return info
}

func audioSum(t *testing.T, path string) string {
	t.Helper()
	return testkit.FFmpeg(t, "-i", path, "-map", "0:a", "-c", "copy", "-f", "md5", "-")
}

func TestMPEGComesBackByteForByte(t *testing.T) {
	for _, clip := range []testkit.Clip{{}, {Name: "a.m1v", Codec: "mpeg1video"}} {
		source := clip.Make(t)
		path, out := packed(t, source), filepath.Join(t.TempDir(), filepath.Base(source))
		succeeds(t, "unpack", path, out)
		assert.Equal(t, testkit.ReadFile(t, source), testkit.ReadFile(t, out))
		assert.Less(t, described(t, path).Size, int64(len(testkit.ReadFile(t, source))))
	}
}

func TestCorpusComesBackByteForByte(t *testing.T) {
	for _, source := range testkit.Corpus(t, "m?-*.m?v") {
		if out := filepath.Join(t.TempDir(), "a.m2v"); filepath.Ext(source) != ".mov" {
			succeeds(t, "unpack", packed(t, source), out)
			assert.Equal(t, testkit.ReadFile(t, source), testkit.ReadFile(t, out), source)
		}
	}
}

func TestContainersComeBackWithTheirAudio(t *testing.T) {
	for extensions, clip := range map[string]testkit.Clip{
		".mkv .ts .mpg .mp4": {Name: "a.mpg", Audio: "mp2"},
		".vob":               {Name: "a.ts", Audio: "ac3"},
		".mp4 .h264":         {Name: "a.ts", Codec: "libx264"},
		".mkv":               {Name: "a.mp4", Codec: "libx265", Options: "-preset ultrafast -x265-params log-level=none"},
	} {
		source := clip.Make(t)
		path, pictures := packed(t, source), testkit.FrameSums(t, source)
		for extension := range strings.FieldsSeq(extensions) {
			out := filepath.Join(t.TempDir(), "out"+extension)
			succeeds(t, "unpack", path, out)
			assert.Equal(t, pictures, testkit.FrameSums(t, out), "%s to %s", clip.Name, extension)
			if clip.Audio != "" {
				assert.Equal(t, audioSum(t, source), audioSum(t, out), "%s to %s", clip.Name, extension)
			}
		}
	}
}

func TestAwkwardAudioComesBackOrIsNamed(t *testing.T) {
	for _, c := range []struct {
		clip                 testkit.Clip
		fits, codec, refusal string
	}{
		{testkit.Clip{Name: "a.ts", Codec: "libx264", Audio: "eac3"}, ".ts", "eac3", "H.264 with audio/x-eac3"},
		{testkit.Clip{Name: "a.ts", Audio: "aac", Options: "-mpegts_flags latm"}, ".mkv", "pcm_s16le", ""},
		{testkit.Clip{Name: "a.vob", Audio: "pcm_s16be"}, ".mkv", "pcm_s16be", ""},
		{testkit.Clip{Name: "a.mkv", Audio: "flac"}, ".mkv", "flac", "MPEG-2 with audio/x-flac"},
	} {
		path, out := packed(t, c.clip.Make(t)), filepath.Join(t.TempDir(), "out")
		succeeds(t, "unpack", path, out+c.fits)
		assert.Contains(t, testkit.Run(t, "ffprobe", "-v", "error", "-show_entries", "stream=codec_name", out+c.fits), c.codec)
		if c.refusal != "" {
			assert.Contains(t, fails(t, "unpack", path, out+".avi"), "cannot put "+c.refusal+" in a .avi file")
		}
	}
}

func TestPackTellsOfFramesThatAnEditListHid(t *testing.T) {
	source, dir := testkit.Clip{Name: "a.mp4", Codec: "libx264"}.Make(t), t.TempDir()
	testkit.FFmpeg(t, "-ss", "0.2", "-i", source, "-c", "copy", dir+"/cut.mp4")
	_, _, stderr := speg(t, "pack", dir+"/cut.mp4", dir+"/cut.speg")
	assert.Contains(t, stderr, "#t=0.200")
	_, _, stderr = speg(t, "pack", source, dir+"/whole.speg")
	assert.Empty(t, stderr)
}

func TestOtherCodecsAreTranscodedOnRequest(t *testing.T) {
	source, dir := testkit.Clip{Name: "a.mkv", Codec: "mpeg4", Audio: "mp2"}.Make(t), t.TempDir()
	assert.Contains(t, fails(t, "pack", source, filepath.Join(dir, "a.speg")), "MPEG-4 Part 2, which cannot be layered: give --transcode")
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, left)

	path := packed(t, source, "--transcode")
	info := described(t, path)
	require.Len(t, info.Streams, 2)
	assert.Equal(t, []any{"MPEG-2", int64(50), "audio/mpeg"}, []any{info.Streams[0].Codec, info.Streams[0].Frames, info.Streams[1].Codec})
	assert.Contains(t, succeeds(t, "info", path), "176x144, 25 frames/s")
}

func TestNothingIsOverwrittenOrLeftHalfWritten(t *testing.T) {
	source, dir := testkit.Clip{}.Make(t), t.TempDir()
	out, sound := filepath.Join(dir, "a.speg"), filepath.Join(t.TempDir(), "a.mp2")
	require.NoError(t, os.WriteFile(out, []byte("precious"), 0o600))
	testkit.FFmpeg(t, "-f", "lavfi", "-i", "sine=duration=1", sound)
	assert.Contains(t, fails(t, "pack", source, out), "--force")
	assert.Contains(t, fails(t, "pack", "--force", source, source), "is the input")
	assert.Contains(t, fails(t, "pack", "--force", sound, out), "no video")
	assert.Contains(t, fails(t, "pack", "--force", "main.go", out), "main.go")
	interrupted, cancel := context.WithCancel(t.Context())
	cancel()
	code, _, _ := spegContext(interrupted, "pack", "--force", source, out)
	assert.Equal(t, exitInterrupted, code)
	assert.Equal(t, "precious", string(testkit.ReadFile(t, out)))

	succeeds(t, "pack", "--force", source, out)
	assert.Contains(t, succeeds(t, "verify", out), "ok, 50 frames")
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Len(t, left, 1)
}

func TestDamageIsNamedAndTheRestComesBack(t *testing.T) {
	path, out := packed(t, testkit.Clip{}.Make(t)), filepath.Join(t.TempDir(), "a.m2v")
	data := testkit.ReadFile(t, path)
	data[len(data)*9/10]++
	require.NoError(t, os.WriteFile(path, data, 0o600))
	assert.Contains(t, fails(t, "verify", path), "damaged layer 3 of the frame at")
	assert.Contains(t, fails(t, "unpack", path, out), "damaged")
	assert.Len(t, testkit.FrameSums(t, out), 50)
	assert.Contains(t, fails(t, "info", out), "not a SPEG store")
}

func TestPlayerFollowsItsKeys(t *testing.T) {
	path := packed(t, testkit.Clip{Name: "a.mpg", Frames: 250, Size: "64x48", Audio: "mp2"}.Make(t))
	list := filepath.Join(filepath.Dir(path), "cut.m3u")
	require.NoError(t, os.WriteFile(list, []byte("a é.speg#t=5,10\na é.speg#t=1,6\n"), 0o600))
	var out strings.Builder
	root := newRoot()
	root.SetArgs([]string{"play", "--paused", "--video-sink=fakesink sync=true", "--audio-sink=fakesink sync=true", list})
	root.SetIn(strings.NewReader("5,,..0,.5]r[[="))
	root.SetOut(&out)
	require.NoError(t, root.ExecuteContext(t.Context()))
	var positions, rates []string
	for line := range strings.Lines(out.String()) {
		fields := strings.Fields(line)
		positions, rates = append(positions, strings.TrimPrefix(fields[1], "0:00:0")), append(rates, fields[4])
	}
	require.Len(t, positions, 14)
	assert.Equal(t, "5.000 4.960 4.920 4.960 5.000 0.000 0.000 0.040 5.000", strings.Join(positions[:9], " "))
	assert.Equal(t, "2x -2x -1x -0.5x 1x", strings.Join(rates[9:], " "))
}

func FuzzKeys(f *testing.F) {
	f.Add("a" + keyUp + "\x1b[1;5C\x1b")
	f.Fuzz(func(t *testing.T, typed string) {
		length := 0
		for key := range readKeys(t.Context(), strings.NewReader(typed)) {
			length += len(key)
		}
		assert.Equal(t, len(typed), length)
	})
}
