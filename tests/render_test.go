package tests

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/store"
	"github.com/gst-speg/gst-speg/internal/testkit"
)

// startRender writes a list into a folder, and starts to render it to a file there.
func startRender(t *testing.T, dir, clips, out string, options ...string) *testkit.Process {
	t.Helper()
	list := filepath.Join(dir, "cut.m3u")
	require.NoError(t, os.WriteFile(list, []byte(clips), 0o600))
	// GES has criticals of its own.
	return testkit.StartIn(t, append(testkit.Env(t), "G_DEBUG="), testkit.Path("launch", "render"), append(options, list, filepath.Join(dir, out))...)
}

func TestRenderIsFrameAccurateWithRoundedTimestamps(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	source := filepath.Join(dir, "a.mkv")
	testkit.FFmpeg(t, "-f", "lavfi", "-i", "color=s=64x48:r=30000/1001:d=4,geq='20+4*mod(N,50)':128:128", "-c:v", "libx264", "-g", "15", source)
	testkit.Run(t, testkit.Speg(t), "pack", source, filepath.Join(dir, "a.speg"))
	for _, overlap := range []int{0, 3} {
		out := fmt.Sprint(overlap, ".mp4")
		startRender(t, dir, "a.speg#t=1.3,2.1\na.speg#t=2.3,3.1\na.speg#t=0.5,1\na.speg#t=3.33\n", out, "--fade", fmt.Sprint(float64(overlap)/30)).Succeeds()
		const blend = -1
		var want []int
		for i, clip := range [][2]int{{39, 63}, {69, 93}, {15, 30}, {100, 120}} {
			if i > 0 && overlap > 0 { // a fade starts on the old clip's picture
				clip[0] += overlap
				for j := 1; j < overlap; j++ {
					want[len(want)-j] = blend
				}
			}
			for n := clip[0]; n < clip[1]; n++ {
				want = append(want, 20+4*(n%50))
			}
		}
		shown := brightness(t, filepath.Join(dir, out))
		require.Len(t, shown, len(want))
		for i, luma := range want {
			if luma != blend {
				assert.InDelta(t, luma, shown[i], 1.5, "picture %d with fades of %d", i, overlap)
			}
		}
	}
}

func TestRenderTakesAnyName(t *testing.T) {
	t.Parallel()
	const name = `Take #2? "é" a\b%20c, +d=e`
	dir := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.Mkdir(dir, 0o750))
	packInto(t, filepath.Join(dir, "a.speg"), testkit.Clip{Frames: 10})
	clips := fmt.Sprintf("a.speg\nspeg+http://%s/a.speg?take=2\n", serveStores(t, dir))
	startRender(t, dir, clips, name+".MP4", "--effect", "videobalance name=take#2?").Succeeds()
	assert.Len(t, brightness(t, filepath.Join(dir, name+".MP4")), 20)
}

func TestRenderFailsOnDamageInAClip(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path := filepath.Join(dir, "a.speg")
	packInto(t, path, testkit.Clip{Name: "a.mp4", Codec: "libx264", Options: "-bf 0"})
	s, err := store.Open(t.Context(), path)
	require.NoError(t, err)
	stretch, err := s.Stretch(t.Context(), 0)
	require.NoError(t, err)
	require.NoError(t, s.Close())
	data := testkit.ReadFile(t, path)
	data[stretch.Frames(0)[13].Chunks[0].Offset] ^= 1
	require.NoError(t, os.WriteFile(path, data, 0o600))

	output := startRender(t, dir, "a.speg#t=0,0.2\na.speg#t=0.8,1.2\n", "across.mp4").Fails()
	assert.Regexp(t, `line 2: .*damaged layer 0 of the frame at 0\.520 s`, output)
	assert.FileExists(t, filepath.Join(dir, "across.mp4"))
	startRender(t, dir, "a.speg#t=0,0.52\na.speg#t=0.96,1.2\n", "around.mp4").Succeeds()
}

func TestRenderWritesTheFormatThatIsNamed(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	packInto(t, filepath.Join(dir, "a.speg"), testkit.Clip{Name: "a.ts", Frames: 10, Audio: "mp2", Options: "-vf scale=175:143,setsar=1"})
	assert.Contains(t, startRender(t, dir, "a.speg", "a.mpg").Fails(), "--format")
	assert.NoFileExists(t, filepath.Join(dir, "a.mpg"))
	for out, want := range map[string]string{"a.m4v": "h264,176,144 aac", "a.webm": "vp8,176,144 opus", "a.mp3": "mp3"} {
		startRender(t, dir, "a.speg", out).Succeeds()
		streams := testkit.Run(t, "ffprobe", "-v", "error", "-show_entries", "stream=codec_name,width,height", "-of", "csv=p=0", filepath.Join(dir, out))
		assert.ElementsMatch(t, strings.Fields(want), strings.Fields(streams), out)
	}
}
