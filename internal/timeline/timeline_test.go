package timeline

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/gst-speg/gst-speg/internal/packet"
)

func TestPlace(t *testing.T) {
	type frame struct {
		stream      uint8
		number      uint64
		lag         uint32
		dtsMs, atMs int64
	}
	for name, frames := range map[string][]frame{
		"starts at zero":    {{0, 7, 0, 9000, 0}, {0, 8, 0, 9040, 40}},
		"keeps a short gap": {{0, 0, 0, 0, 0}, {0, 50, 0, 2000, 2000}},
		"closes up jumps":   {{0, 0, 0, 0, 0}, {0, 1, 0, 3600_000, 40}, {0, 2, 0, 500, 80}, {0, 3, 0, 540, 120}},
		"restart":           {{0, 99, 0, 5000, 0}, {0, 0, 0, 0, 40}},
		"priority order":    {{0, 0, 0, 0, 0}, {0, 25, 24, 1000, 1000}, {0, 1, 0, 40, 1000}, {0, 26, 24, 1040, 1040}},
		"streams in step":   {{0, 0, 0, 100, 0}, {1, 0, 0, 400, 300}, {0, 1, 0, 140, 300}, {0, 10, 0, 500, 400}},
		"streams far apart": {{0, 0, 0, 0, 0}, {1, 0, 0, 90_000, 0}, {1, 1, 0, 90_040, 40}},
	} {
		var line Timeline
		for i, f := range frames {
			h := packet.Header{Stream: f.stream, Frame: f.number, Lag: f.lag, DTS: time.Duration(f.dtsMs) * time.Millisecond, Duration: 40 * time.Millisecond}
			assert.Equal(t, time.Duration(f.atMs)*time.Millisecond, line.Place(&h), "%s: frame %d", name, i)
		}
	}
}
