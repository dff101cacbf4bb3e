package edit

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/store/storetest"
)

// footage makes a.speg, 8 s with audio, and b.speg, 4 s without, at 25 frames a second.
func footage(t *testing.T) (dir, url string) {
	t.Helper()
	dir = t.TempDir()
	video := packettest.Video{Count: 200, Rate: 25, Bitrate: 20_000, Streams: 2}
	storetest.Save(t, dir, "a.speg", packettest.Interleave(video.Frames(), packettest.Audio(1, 8100*time.Millisecond)))
	storetest.Save(t, dir, "b.speg", packettest.Video{Count: 100, Rate: 25, Bitrate: 20_000}.Frames())
	server := httptest.NewServer(http.FileServer(http.Dir(dir)))
	t.Cleanup(server.Close)
	return dir, server.URL
}

func writeList(t *testing.T, dir, text string) string {
	t.Helper()
	path := filepath.Join(dir, "cut.m3u")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestClipsFallOnPicturesAndFollowEachOther(t *testing.T) {
	dir, url := footage(t)
	path := writeList(t, dir, "b.speg#t=0.5,1.5\na.speg#t=7\nb.speg#t=1.5,2.39\n"+url+"/a.speg#t=7.0005\n")
	for _, location := range []string{path, "speg+" + url + "/cut.m3u"} {
		timeline, err := Open(t.Context(), location)
		require.NoError(t, err)
		var got [][3]int64
		for _, c := range timeline.Clips {
			got = append(got, [3]int64{c.From.Milliseconds(), c.To.Milliseconds(), c.At.Milliseconds()})
		}
		assert.Equal(t, [][3]int64{{520, 1520, 0}, {7000, 8000, 1000}, {1520, 2400, 2000}, {7000, 8088, 2880}}, got)
		assert.Len(t, timeline.Streams, 2)
		assert.Equal(t, []int{0, -1}, timeline.Clips[0].Streams)
		assert.Same(t, timeline.Clips[0].Store, timeline.Clips[2].Store)
		assert.Equal(t, timeline.Clips[1:3], timeline.Between(time.Second, 2880*time.Millisecond))
		assert.NoError(t, timeline.Close())
	}
}

func TestBadClipsNameTheirLine(t *testing.T) {
	dir, url := footage(t)
	for line, want := range map[string]string{
		"missing.speg":        "no such file",
		url + "/missing.speg": "404",
		"b.speg#t=4":          "out of range: the store is 4.000 s long",
		"b.speg#t=1,5":        "out of range",
		"b.speg#t=1.01,1.02":  "no frame begins in it",
	} {
		_, err := Open(t.Context(), writeList(t, dir, "#EXTM3U\na.speg\n"+line))
		assert.ErrorContains(t, err, "cut.m3u, line 3: ", line)
		assert.ErrorContains(t, err, want, line)
	}
	writeList(t, dir, "file://"+dir+"/a.speg\n")
	_, err := Open(t.Context(), url+"/cut.m3u")
	assert.ErrorContains(t, err, "line 1")
}
