package profile

import (
	"bytes"
	"image/png"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/flowtest"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
)

func sweep(t *testing.T, name policy.Name) []Point {
	t.Helper()
	packets := packettest.Packets(flowtest.Mapped(packettest.Video{Count: 240, Bitrate: 400_000}, name))
	var s Sweep
	for threshold := range s.Tallies {
		packets = slices.DeleteFunc(packets, func(p packet.Packet) bool { return p.Priority.Level() < threshold })
		var err error
		s.Tallies[threshold], err = Count(bytes.NewReader(packettest.Bytes(packets)))
		require.NoError(t, err)
	}
	return s.Points(policy.Policy{Name: name}, 0)
}

func TestPointsOfKeepMotion(t *testing.T) {
	points := sweep(t, policy.KeepMotion)
	full, bare, least := points[1], points[8], points[15]
	assert.InDeltaSlice(t, []float64{1, 30, 1, 1}, []float64{full.Utility, full.FrameRate, full.Detail, full.Bandwidth}, 1e-6)
	assert.InEpsilon(t, 400_000, full.Bitrate, 0.06)
	assert.InDeltaSlice(t, []float64{0.5, 30, 30, 0}, []float64{bare.Utility, bare.FrameRate, bare.AskedFrameRate, bare.Detail}, 1e-3)
	assert.InDelta(t, 1, least.AskedFrameRate, 1e-3)
	assert.InDelta(t, 1, least.FrameRate, 0.3)
}

func TestMeterHoldsThePictureOfAMissingFrame(t *testing.T) {
	flat := func(frame int, value byte) Luma {
		return Luma{PTS: time.Duration(frame) * time.Second, Width: 2, Height: 1, Stride: 4, Samples: []byte{value, value, byte(frame), 0}}
	}
	thinned := []Luma{flat(0, 101), flat(2, 121)}
	m := Meter{Next: func(next *Luma) bool {
		if len(thinned) == 0 {
			return false
		}
		*next, thinned = thinned[0], thinned[1:]
		return true
	}}
	assert.Nil(t, m.shown.psnr())
	for frame, value := range []byte{100, 108, 120, 128} {
		m.Compare(new(flat(frame, value)))
	}
	assert.InDelta(t, 48.13, *m.shown.psnr(), 0.01, "an error of 1")
	assert.InDelta(t, 34.15, *m.screen.psnr(), 0.01, "errors of 1 and 7")
}

func TestPlotsWithNoPSNRAtAll(t *testing.T) {
	p := Profile{File: "a<b.mpg", Points: sweep(t, policy.Balanced)}
	var image bytes.Buffer
	require.NoError(t, p.Plot(&image, "png"))
	_, err := png.Decode(&image)
	require.NoError(t, err)
	require.NoError(t, p.Plot(&image, "svg"))
	assert.Contains(t, image.String(), "a&lt;b.mpg")
}
