package tfrc

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const runLength = 24 * time.Second

func steady(share float64) func(time.Duration) float64 {
	return func(time.Duration) float64 { return share }
}

// during gives one share of the video's rate from 4 s to 9 s, and twice the rate otherwise.
func during(share float64) func(time.Duration) float64 {
	return func(t time.Duration) float64 {
		if t >= 4*time.Second && t < 9*time.Second {
			return share
		}
		return 2
	}
}

// onEachPath runs a scenario on near and far paths, and with both kinds of feedback.
func onEachPath(t *testing.T, s scenario, check func(t *testing.T, w *world)) {
	t.Helper()
	for _, path := range []scenario{
		{rtt: 2 * time.Millisecond}, {rtt: 40 * time.Millisecond}, {rtt: 100 * time.Millisecond},
		{rtt: 40 * time.Millisecond, reports: 100 * time.Millisecond},
	} {
		s.rtt, s.reports = path.rtt, path.reports
		t.Run(fmt.Sprintf("rtt %v reports %v", s.rtt, s.reports), func(t *testing.T) {
			w := simulate(s, runLength)
			t.Logf("%d frames, %.2f and %.2f of the link, delay %v, %+v",
				len(w.shown()), w.share(0, 6, 24), w.share(1, 6, 24), w.worstDelay, w.sender.Stats())
			check(t, w)
		})
	}
}

// longestFreeze returns the longest time without a new picture after from.
func longestFreeze(frames []packet.Frame, from time.Duration) (longest time.Duration) {
	for _, f := range frames {
		if pts := f.Base().PTS; pts > from {
			longest, from = max(longest, pts-from), pts
		}
	}
	return max(longest, runLength-from)
}

func requireWholeFrom(t *testing.T, w *world, from time.Duration) {
	t.Helper()
	whole := 0
	for _, f := range w.shown() {
		if f.Base().PTS >= from && f.Whole() {
			whole++
		}
	}
	require.EqualValues(t, (runLength-from)/framePeriod, whole)
}

func TestAmpleLinkLosesNothing(t *testing.T) {
	onEachPath(t, scenario{rate: steady(10)}, func(t *testing.T, w *world) { requireWholeFrom(t, w, time.Second) })
}

func TestHalfRateFillsTheLinkWithoutFreezing(t *testing.T) {
	onEachPath(t, scenario{rate: steady(0.5)}, func(t *testing.T, w *world) {
		assert.Greater(t, w.share(0, 3, 24), 0.85)
		assert.Equal(t, framePeriod, longestFreeze(w.shown(), 3*time.Second))
	})
}

func TestSteppingLinkKeepsDelayBounded(t *testing.T) {
	for _, step := range []time.Duration{2 * time.Second, 500 * time.Millisecond} {
		rate := func(t time.Duration) float64 { return []float64{1.2, 0.25}[t/step%2] }
		onEachPath(t, scenario{rate: rate}, func(t *testing.T, w *world) {
			assert.Less(t, w.worstDelay, 2*time.Second)
			assert.Less(t, longestFreeze(w.shown(), 0), 2*time.Second)
		})
	}
}

func TestFreedLinkRegainsFullQuality(t *testing.T) {
	onEachPath(t, scenario{rate: during(0.25)}, func(t *testing.T, w *world) { requireWholeFrom(t, w, 14*time.Second) })
}

func TestRandomLossIsRepairedWithinTheEquation(t *testing.T) {
	w := simulate(scenario{rate: steady(2), rtt: 40 * time.Millisecond, loss: 0.02}, runLength)
	assert.Greater(t, len(w.shown()), int(runLength/framePeriod)*98/100)
	assert.InEpsilon(t, equation(w.rtt, w.loss), w.share(0, 3, 24)*2*videoRate, 0.35)
}

func TestSharesALinkWithTCP(t *testing.T) {
	for name, s := range map[string]scenario{
		"that fills the queue":     {rivalWindow: 1000, rivalFrom: 3 * time.Second},
		"that was there first":     {rivalWindow: 1000},
		"that keeps a short queue": {rivalWindow: 16, rivalFrom: 3 * time.Second},
	} {
		s.rate = steady(1)
		t.Run(name, func(t *testing.T) {
			onEachPath(t, s, func(t *testing.T, w *world) {
				assert.Greater(t, w.share(0, 6, 24), 0.25)
				assert.Greater(t, w.share(1, 6, 24), 0.25)
			})
		})
	}
}

func TestCutLinkSlowsTheSenderAndThePictureReturns(t *testing.T) {
	onEachPath(t, scenario{rate: during(0)}, func(t *testing.T, w *world) {
		assert.Less(t, longestFreeze(w.shown(), 9*time.Second), 2*time.Second-playout)
		requireWholeFrom(t, w, 14*time.Second)
	})
	stats := simulate(scenario{rate: during(0)}, 7*time.Second).sender.Stats()
	assert.InDelta(t, testLimits.Min, stats.Rate, 1)
	assert.False(t, stats.Feedback)
}

func TestReportsEveryFiveSecondsStillSteer(t *testing.T) {
	w := simulate(scenario{rate: steady(0.5), rtt: 40 * time.Millisecond, reports: 5 * time.Second}, 90*time.Second)
	assert.Greater(t, w.share(0, 30, 90), 0.5)
	assert.Greater(t, len(w.shown()), int(90*time.Second/framePeriod)*2/3)
}
