package codec

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/gst-speg/gst-speg/internal/packet"
)

func TestLeadInStartsAtTheKeyFrameBeforeTheTarget(t *testing.T) {
	leadIn := LeadIn{Target: 6500 * time.Millisecond}
	var passed []uint64
	for n := range uint64(10) {
		base := packet.Header{PTS: time.Duration(n) * time.Second, Duration: time.Second, Key: n%4 == 0}
		for _, f := range leadIn.Filter([]packet.Frame{{Number: n, Layers: []packet.Packet{{Header: base}}}}) {
			passed = append(passed, f.Number)
		}
	}
	assert.Equal(t, []uint64{4, 5, 6, 7, 8, 9}, passed)
}
