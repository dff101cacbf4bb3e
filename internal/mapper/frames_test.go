package mapper

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
)

func temporal(t *testing.T, text string) Config {
	t.Helper()
	u, err := policy.ParseTemporal(text)
	require.NoError(t, err)
	return Config{Policy: policy.Policy{Temporal: u}}
}

func inDisplayOrder(frames []packet.Frame) []packet.Frame {
	slices.SortFunc(frames, func(a, b packet.Frame) int { return cmp.Compare(a.Base().PTS, b.Base().PTS) })
	return frames
}

func TestDropOrderOfThePapersExample(t *testing.T) {
	for _, pyramid := range []bool{false, true} {
		frames := inDisplayOrder(mapVideo(named(policy.Balanced), packettest.Video{Pattern: "IBBBPBBB", Pyramid: pyramid, Count: 97}))
		for ; len(frames) > 16; frames = frames[8:] {
			order := [][]int{{1, 5}, {3, 7}, {2, 6}, {4}, {0}}
			for i, later := range order[1:] {
				for _, a := range order[i] {
					for _, b := range later {
						require.Less(t, frames[a].Base().Priority, frames[b].Base().Priority, "pyramid %v: %d before %d at %v", pyramid, a, b, frames[0].Base().PTS)
					}
				}
			}
		}
	}
}

func TestFrameRateFollowsTheUtility(t *testing.T) {
	for _, pattern := range patterns {
		for _, window := range []int{1, 4, 32} {
			c := temporal(t, "30:1,5:0")
			c.Window = window
			frames := mapVideo(c, packettest.Video{Pattern: pattern, Count: 1500, Layers: 1, Bitrate: 1000})[100:]
			// Without a view of the next key frame, groups of changing length are guessed at.
			tolerance := 1.5
			if window < DefaultWindow && pattern == "IPI" {
				continue
			} else if window < DefaultWindow {
				tolerance = 3
			}
			for level := 1; level <= packet.LevelAlways; level++ {
				share, _ := passing(frames, level)
				assert.InDelta(t, 30-25*float64(level-1)/14, 30*share, tolerance, "%s, window %d, level %d", pattern, window, level)
			}
		}
	}
}

func TestFramesAboveTheBestRateNeverPass(t *testing.T) {
	frames := inDisplayOrder(mapVideo(temporal(t, "30:1,5:0"), packettest.Video{Pattern: "IBBBPBBB", Rate: 60, Count: 241}))
	for i, f := range frames[:240] {
		assert.Equal(t, i%2 == 1, f.Base().Priority.Level() == packet.LevelNever, "frame %d", i)
	}
}

func TestKeyFramesAreThinnedEvenly(t *testing.T) {
	frames := mapVideo(named(policy.Balanced), packettest.Video{Pattern: "I", Count: 600, Layers: 1})
	for level := 1; level <= packet.LevelAlways; level++ {
		var gaps []int
		last := 0
		for i, f := range frames[1:] {
			if f.Base().Priority.Level() >= level {
				gaps, last = append(gaps, i+1-last), i+1
			}
		}
		assert.LessOrEqual(t, slices.Max(gaps), 2*slices.Min(gaps), "level %d", level)
	}
}

func TestAGroupLongerThanTheWindowIsCutFromItsEnd(t *testing.T) {
	frames := mapVideo(Config{}, packettest.Video{Pattern: "I" + strings.Repeat("P", 249), Count: 500, Layers: 1})
	for _, group := range [][]packet.Frame{frames[:250], frames[250:]} {
		for i := 25; i < 250; i += 25 {
			assert.Less(t, group[i].Base().Priority, group[i-25].Base().Priority, "frame %d", group[i].Number)
		}
	}
}

func TestFastPlaybackShowsNoMoreFramesThanNormal(t *testing.T) {
	for _, speed := range []float64{0.25, 2, -4, 16, 128} {
		for name := range policy.Name(4) {
			c := named(name)
			c.Speed = speed
			share, _ := passing(mapVideo(c, packettest.Video{Count: 3072, Bitrate: 1000}), 1)
			assert.InEpsilon(t, 1/max(speed, -speed, 1), share, 0.1, "%v at %v", name, speed)
		}
	}
}
