package tests

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

// framesEachSecond plays 30 fps video through the default policy at half its rate.
func framesEachSecond(t *testing.T, clip string, seconds int) []int {
	t.Helper()
	pipeline := fmt.Sprintf("-v filesrc location=%s ! spegenc ! qosmap ! ppdrop bitrate=%d ! spegdec ! fakesink silent=false",
		clip, len(testkit.ReadFile(t, clip))*8/seconds/2)
	log := testkit.Run(t, "gst-launch-1.0", strings.Fields(pipeline)...)
	counts := make([]int, seconds+1)
	for _, match := range regexp.MustCompile(`chain .* pts: 0:00:(\d\d)`).FindAllStringSubmatch(log, -1) {
		second, err := strconv.Atoi(match[1])
		require.NoError(t, err)
		counts[second]++
	}
	return counts[:seconds]
}

func TestAutoPolicyFollowsACutFromStillToBusy(t *testing.T) {
	for _, bFrames := range []string{"2", "0"} {
		clip := filepath.Join(t.TempDir(), "cut.m2v")
		const texture = "color=gray:s=44x36:r=30:d=4,noise=c0s=100:all_seed=1,scale=176:144"
		testkit.FFmpeg(t, "-filter_complex", texture+"[still];"+texture+",negate,scroll=h=0.02[busy];[still][busy]concat,noise=c0s=8:c0f=t",
			"-c:v", "mpeg2video", "-g", "15", "-bf", bFrames, "-q:v", "3", clip)
		counts := framesEachSecond(t, clip, 8)
		for _, count := range counts[1:3] {
			assert.GreaterOrEqual(t, count, 8, "%s B frames: %v", bFrames, counts)
			assert.Less(t, count, 24, "%s B frames: %v", bFrames, counts)
		}
		assert.Equal(t, []int{30, 30, 30}, counts[5:], "%s B frames: %v", bFrames, counts)
	}
}
