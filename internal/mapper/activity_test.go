package mapper

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
)

const still, busy packet.Motion = 20, 230

func constant(motion packet.Motion) func(time.Duration) packet.Motion {
	return func(time.Duration) packet.Motion { return motion }
}

// busyness returns the mapper's view of each frame of a 30 fps stream.
func busyness(window int, motion func(time.Duration) packet.Motion) (values []float64) {
	m := Mapper{Config: Config{Window: window}}
	for _, f := range (packettest.Video{Count: 600, Bitrate: 10_000, Motion: motion}).Frames() {
		if len(m.Push(nil, f)) > 0 {
			values = append(values, m.Busy())
		}
	}
	return values
}

func TestAutoLosesFramesFirstWhenStillAndDetailFirstWhenBusy(t *testing.T) {
	at := func(motion packet.Motion) []packet.Frame {
		return mapVideo(Config{}, packettest.Video{Motion: constant(motion)})
	}
	frames, detail := passing(at(busy), 6)
	assert.Equal(t, []float64{1, 0}, []float64{frames, detail})

	blended, _ := passing(at(packet.MotionBoundary), 6)
	frames, _ = passing(at(still), 6)
	assert.InDelta(t, 0.33, frames, 0.03)
	assert.InDelta(t, 0.67, blended, 0.05)
	for _, f := range at(still) {
		assert.Equal(t, f.Base().Priority.Level() >= 6, f.Layers[3].Priority.Level() >= 6)
	}
}

func TestAutoStaysSteadyWhileDetailIsLeft(t *testing.T) {
	for _, pattern := range patterns {
		for _, rate := range []int{15, 24, 25, 30, 60} {
			for _, motion := range []packet.Motion{still, packet.MotionBoundary, busy} {
				frames := inDisplayOrder(mapVideo(Config{}, packettest.Video{Pattern: pattern, Rate: rate, Count: 400, Bitrate: 1000, Motion: constant(motion)}))
				_, detail := passing(frames, 11)
				require.Zero(t, detail)
				for start := 100; start+2*rate < 370; start += 7 {
					share, _ := passing(frames[start:start+2*rate], 11)
					require.GreaterOrEqual(t, share*float64(rate), 7.49, "%s at %d fps from frame %d", pattern, rate, start)
				}
				shown := 100
				for i := shown; i < 370; i++ {
					if frames[i].Base().Priority.Level() >= 11 {
						shown = i
					}
					require.LessOrEqual(t, float64(i-shown)/float64(rate), maxFreeze, "%s at %d fps, frame %d", pattern, rate, i)
				}
			}
		}
	}
}

func TestAutoFollowsACutWithinASecond(t *testing.T) {
	for _, window := range []int{1, DefaultWindow} {
		values := busyness(window, func(at time.Duration) packet.Motion {
			return []packet.Motion{still, busy}[at/(5*time.Second)%2]
		})
		assert.Equal(t, []float64{0, 1, 1, 0}, []float64{values[135], values[180], values[285], values[330]}, "window %d", window)
	}
}

func TestAutoDoesNotFlicker(t *testing.T) {
	for _, period := range []time.Duration{130, 300, 500, 1000} {
		values := busyness(DefaultWindow, func(at time.Duration) packet.Motion {
			return []packet.Motion{still, busy}[at/(period*time.Millisecond)%2]
		})
		turns, direction := 0, 0.0
		for i := 1; i < len(values); i++ {
			if change := values[i] - values[i-1]; change != 0 {
				if change*direction < 0 {
					turns++
				}
				direction = change
			}
		}
		assert.LessOrEqual(t, turns, 14, "turns in 19 s of motion that flips every %d ms", period)
	}
}
