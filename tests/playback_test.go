package tests

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

func savePackets(t *testing.T, clip, through string) string {
	path := filepath.Join(t.TempDir(), "packets")
	testkit.Launch(t, "filesrc location=%s ! parsebin ! spegenc ! %s ! filesink location=%s", clip, through, path)
	return path
}

func shownByPlayer(t *testing.T, player, path string) int {
	output := testkit.Run(t, "gst-launch-1.0", "--no-fault", "-v", player, "uri=file://"+path, "video-sink=fakesink silent=false sync=false")
	return strings.Count(output, "last-message = chain")
}

func TestPlayersPlayASavedStream(t *testing.T) {
	t.Parallel()
	for _, clip := range []testkit.Clip{{Name: "a.ts"}, {Name: "a.mpg", Codec: "mpeg1video"}, {Name: "a.mp4", Codec: "libx264"}} {
		packets := savePackets(t, clip.Make(t), "qosmap ! ppwindow")
		for _, player := range []string{"playbin", "playbin3"} {
			assert.Equal(t, 50, shownByPlayer(t, player, packets), "%s in %s", clip.Name, player)
		}
	}
}

func TestPlayersPlayAStreamJoinedInTheMiddleAndRestarted(t *testing.T) {
	t.Parallel()
	path := savePackets(t, testkit.Clip{}.Make(t), "identity")
	packets := testkit.ReadFile(t, path)
	require.NoError(t, os.WriteFile(path, slices.Concat(packets[len(packets)/2:], packets), 0o600))
	for _, player := range []string{"playbin", "playbin3"} {
		assert.Greater(t, shownByPlayer(t, player, path), 60, player)
	}
}

func TestWrongInputNamesItsCauseAndRemedy(t *testing.T) {
	t.Parallel()
	video, container := testkit.Clip{}.Make(t), testkit.Clip{Name: "a.mpg"}.Make(t)
	for _, c := range []struct{ file, elements, want string }{
		{container, "spegenc", "MPEG program stream: put parsebin in front"},
		{container, "spegshape", "MPEG program stream: put parsebin in front"},
		{container, "qosmap", "put parsebin ! spegenc in front"},
		{video, "spegdec", "put spegenc in front"},
		{video, "ppdrop", "put spegenc in front"},
		{video, "ppwindow", "put spegenc in front"},
		{video, "spegenc ! qosmap temporal-utility=fast", `temporal-utility="fast"`},
	} {
		assert.Contains(t, testkit.StartLaunch(t, "filesrc location=%s ! %s ! fakesink", c.file, c.elements).Fails(), c.want, c.elements)
	}
}

func TestInterruptEndsALiveRecordingProperly(t *testing.T) {
	t.Parallel()
	out := filepath.Join(t.TempDir(), "out.mkv")
	p := testkit.StartLaunch(t, "-e -v videotestsrc is-live=true ! x264enc tune=zerolatency ! h264parse ! spegenc ! qosmap window=2 ! ppdrop ! ppwindow"+
		" ! spegdec ! identity silent=false ! h264parse ! matroskamux ! filesink location=%s", out)
	p.AwaitOutput("last-message = chain")
	p.Interrupt()
	assert.Contains(t, p.Succeeds(), "EOS received")
	assert.NotEmpty(t, testkit.FrameSums(t, out))
}

func TestPluginLoadsFromAnEmptyRegistry(t *testing.T) {
	t.Parallel()
	for _, fork := range []string{"yes", "no"} {
		env := append(testkit.Env(t), "GST_REGISTRY="+filepath.Join(t.TempDir(), "registry.bin"), "GST_PLUGIN_SYSTEM_PATH=", "GST_REGISTRY_FORK="+fork)
		assert.Contains(t, testkit.StartIn(t, env, "gst-inspect-1.0", "spegshape").Succeeds(), "bitrate")
	}
}

func TestNothingLeaks(t *testing.T) {
	t.Parallel()
	env := append(testkit.Env(t), "GST_TRACERS=leaks", "GST_DEBUG=GST_TRACER:7")
	pipeline := "filesrc location=" + testkit.Clip{}.Make(t) + " ! spegshape bitrate=300000 ! spegenc ! spegmux ! qosmap ! ppdrop threshold=9" +
		" ! ppwindow ! rtpspegpay ! rtpspegdepay ! spegdemux ! spegdec fill=true ! fakesink"
	output := testkit.StartIn(t, env, "gst-launch-1.0", strings.Fields(pipeline)...).Succeeds()
	require.Contains(t, output, "object-alive.class", "the tracer did not run")
	assert.NotRegexp(t, `object-alive, type-name=\(string\)\w`, output)
}
