package mapper

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
)

func TestDetailFollowsTheUtility(t *testing.T) {
	frames := mapVideo(named(policy.KeepMotion), packettest.Video{Count: 600})
	for level := 1; level <= 8; level++ {
		_, detail := passing(frames, level)
		assert.InDelta(t, 1-float64(level-1)/7, detail, 0.1, "level %d", level)
	}
}

func TestSpatialUtilityReachesTheReservedLevels(t *testing.T) {
	c := named(policy.KeepMotion)
	var err error
	c.Policy.Spatial, err = policy.ParseSpatial("0.7:1,0.3:0")
	require.NoError(t, err)
	frames := mapVideo(c, packettest.Video{Count: 600})
	_, detail := passing(frames, 1)
	assert.InDelta(t, 0.7, detail, 0.07)
	assert.Equal(t, packet.LevelAlways, frames[0].Layers[1].Priority.Level())
}

func TestDetailOfReferencesOutlastsTheSameDetailElsewhere(t *testing.T) {
	frames := inDisplayOrder(mapVideo(named(policy.KeepMotion), packettest.Video{}))[48:]
	key, lastP, b := frames[0].Layers[3], frames[9].Layers[3], frames[10].Layers[3]
	assert.Greater(t, key.Priority, lastP.Priority)
	assert.Greater(t, lastP.Priority, b.Priority)
}

func TestEqualWorthGetsLikePrioritiesInUnlikeWindows(t *testing.T) {
	// One frame in ten is the same throughout; the others change fourfold every window.
	frames := packettest.Video{Pattern: "I", Layers: 2, Count: 640, Bitrate: 200_000}.Frames()
	for i := range frames {
		p := &frames[i].Layers[1]
		if p.Distortion = float32(len(p.Payload)) * 200; i%10 != 0 {
			p.Distortion *= []float32{0.5, 2}[i/DefaultWindow%2]
		}
	}
	frames = mapAll(named(policy.KeepMotion), frames)
	for i := 320; i < len(frames); i += 10 {
		assert.InDelta(t, int(frames[310].Layers[1].Priority), int(frames[i].Layers[1].Priority), 10)
	}
}

func TestALayerSharesTheWorthOfABetterOneAboveIt(t *testing.T) {
	e := &entry{Frame: packettest.Video{}.Frames()[0], sizes: [4]int{100, 100, 100, 100}}
	e.Layers[1].Distortion, e.Layers[2].Distortion, e.Layers[3].Distortion = 1e3, 1e6, 1e4
	worth := worthOf(e, 0)
	assert.Equal(t, worth[1], worth[2])
	assert.Greater(t, worth[2], worth[3])
}

func TestEvenOrderDropsOnePlaneAfterAnother(t *testing.T) {
	c := named(policy.KeepMotion)
	c.Order = Even
	frames := mapVideo(c, packettest.Video{})
	for _, a := range frames {
		for _, b := range frames {
			require.LessOrEqual(t, a.Layers[3].Priority, b.Layers[2].Priority)
			require.LessOrEqual(t, a.Layers[2].Priority, b.Layers[1].Priority)
		}
	}
	for i := 0; i < len(frames); i += 2 {
		assert.Greater(t, frames[i].Layers[3].Priority, frames[i+1].Layers[3].Priority)
	}
}
