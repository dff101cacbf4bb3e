package policy

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestUtilityValues(t *testing.T) {
	for _, c := range []struct {
		text       string
		rate, want float64
	}{
		{"30:1,5:0", 60, 1},
		{"30:1,5:0", 17.5, 0.5},
		{" 5 : 0 , 30 : 1 ", 17.5, 0.5},
		{"30:1,5:0", 4, 0},
		{"30:1,10:0.8,5:0", 20, 0.9},
		{"30:1,20:1,5:0", 25, 1},
		{"30:1,10:0.5", 10, 0.5},
		{"30:1,10:0.5", 9, 0},
		{"100%:1,50%:0", 37.5, 0.5},
		{"100%:1,10:0", 30, 0.5},
		{"10%:1,10:0", 7, 0},
	} {
		u, err := ParseTemporal(c.text)
		require.NoError(t, err)
		assert.InDelta(t, c.want, u.At(c.rate, 50), 1e-9, "%q at %v", c.text, c.rate)
		assert.Equal(t, c.text, u.String())
	}
}

func TestMalformedUtilityNamesTheCauseAndAnExample(t *testing.T) {
	for text, cause := range map[string]string{
		"fast":                             `point "fast" has no colon`,
		"1:1,":                             `point "" has no colon`,
		"1:1":                              "at least two points",
		"1:1;0:0":                          `utility "1;0:0" is not a number`,
		"NaN:1,0:0":                        `quality "NaN" is not a number`,
		"1:2,0:0":                          "utility 2 is above 1",
		"30:1,0:0":                         "quality 30 is above 1",
		"120%:1,0:0":                       "quality 120 is above 100",
		"1:1,-1:0":                         "quality -1 is negative",
		"1:0,0:1":                          "utility falls as quality rises",
		"50%:1,0.5:0":                      "same quality",
		strings.Repeat("1:1,", 64) + "0:0": "more than 64 points",
	} {
		_, err := ParseSpatial(text)
		require.ErrorContains(t, err, cause)
		require.ErrorContains(t, err, `as in "1:1,0:0"`)
	}
}

func FuzzParseTemporal(f *testing.F) {
	f.Add("30:1,5:0", 12.0)
	f.Add("100%:1,50%:0.9,8:0.5,1:0", 8.0)
	f.Fuzz(func(t *testing.T, text string, rate float64) {
		u, err := ParseTemporal(text)
		if err != nil || !(rate >= 0 && rate < 1e6) {
			return
		}
		worth := u.At(rate, 30)
		require.True(t, worth >= 0 && worth <= 1)
		require.GreaterOrEqual(t, u.At(rate+1, 30)+1e-9, worth)
	})
}
