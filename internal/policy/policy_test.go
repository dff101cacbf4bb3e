package policy

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestNamesRoundTrip(t *testing.T) {
	for _, text := range Names() {
		name, err := ParseName(text)
		require.NoError(t, err)
		assert.Equal(t, text, name.String())
	}
	_, err := ParseName("best")
	require.ErrorContains(t, err, "auto, balanced, keep-motion, keep-detail")
}

func TestLossGrowsAsQualityFalls(t *testing.T) {
	for name := range Name(len(names)) {
		for _, busy := range []float64{0, 0.3, 0.5, 0.8, 1} {
			p, scene := Policy{Name: name}, Scene{Rate: 30, Steady: 10, Busy: busy, Layered: true}
			var temporal, spatial float64
			for share := 0.99; share > 0.04; share -= 0.01 {
				require.Greater(t, p.TemporalLoss(30*share, scene), temporal)
				require.Greater(t, p.SpatialLoss(share, scene), spatial)
				temporal, spatial = p.TemporalLoss(30*share, scene), p.SpatialLoss(share, scene)
			}
			assert.InDelta(t, 1, p.TemporalLoss(0.9, scene), 0)
		}
	}
}

func TestAutoWithOneFunctionTakesTheOtherFromBalanced(t *testing.T) {
	u, err := ParseTemporal("30:1,5:0")
	require.NoError(t, err)
	p, scene := Policy{Temporal: u}, Scene{Rate: 30, Steady: 10, Busy: 1, Layered: true}
	assert.InDelta(t, 0.4, p.TemporalLoss(20, scene), 1e-9)
	assert.InDelta(t, 0.75, p.SpatialLoss(0.25, scene), 1e-9)
}
