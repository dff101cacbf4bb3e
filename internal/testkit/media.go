package testkit

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Clip describes generated footage. Every field has a usable zero value.
type Clip struct {
	// Name is the file's name, whose extension chooses the container; the default is "clip.m2v".
	Name string
	// Codec is ffmpeg's encoder; the default is mpeg2video.
	Codec string
	// Size is 176x144, Frames 50 and Rate 25 by default.
	Size         string
	Frames, Rate int
	// Audio is ffmpeg's encoder for a tone, or empty for no audio.
	Audio string
	// Options are more ffmpeg output options. They override the defaults, "-g 12 -bf 2 -b:v 400k".
	Options string
}

// Make encodes the clip into a temporary folder and returns its path.
func (c Clip) Make(t testing.TB) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), cmp.Or(c.Name, "clip.m2v"))
	rate := cmp.Or(c.Rate, 25)
	seconds := float64(cmp.Or(c.Frames, 50)) / float64(rate)
	args := fmt.Sprintf("-f lavfi -i testsrc2=size=%s:rate=%d:duration=%f", cmp.Or(c.Size, "176x144"), rate, seconds)
	if c.Audio != "" {
		args += fmt.Sprintf(" -f lavfi -i sine=sample_rate=48000:duration=%f -c:a %s", seconds, c.Audio)
	}
	args += fmt.Sprintf(" -frames:v %d -threads 1 -c:v %s -g 12 -bf 2 -b:v 400k %s", cmp.Or(c.Frames, 50), cmp.Or(c.Codec, "mpeg2video"), c.Options)
	FFmpeg(t, append(strings.Fields(args), path)...)
	return path
}

// FFmpeg runs ffmpeg, requires success, and returns its output and its error messages.
func FFmpeg(t testing.TB, args ...string) string {
	t.Helper()
	return StartIn(t, nil, "ffmpeg", append([]string{"-nostdin", "-y", "-v", "error"}, args...)...).Succeeds()
}

// FrameSums decodes a file's video with ffmpeg, requires that it draws no
// complaint, and returns a checksum of each picture in display order.
func FrameSums(t testing.TB, path string) []string {
	t.Helper()
	list := filepath.Join(t.TempDir(), "sums")
	require.Empty(t, FFmpeg(t, "-err_detect", "explode", "-i", path, "-map", "0:v:0", "-fps_mode", "passthrough", "-f", "framemd5", list))
	var sums []string
	for line := range strings.Lines(string(ReadFile(t, list))) {
		if fields := strings.Fields(line); !strings.HasPrefix(line, "#") {
			sums = append(sums, fields[5])
		}
	}
	return sums
}

// ReadFile returns a file's bytes.
func ReadFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

// Corpus returns the files in $SPEG_CORPUS that match a pattern, such as
// "m2-*". It skips the test if there are none.
func Corpus(t testing.TB, pattern string) []string {
	t.Helper()
	dir := os.Getenv("SPEG_CORPUS")
	files, err := filepath.Glob(filepath.Join(dir, pattern))
	require.NoError(t, err)
	if dir == "" || len(files) == 0 {
		t.Skipf("no %s in $SPEG_CORPUS", pattern)
	}
	return files
}
