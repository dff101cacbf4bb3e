// Package flowtest makes prioritised streams for the tests of whatever drops
// packets, and judges what comes out as a receiver would.
package flowtest

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
)

// Mapped returns a video stream with the priorities of a policy.
func Mapped(video packettest.Video, name policy.Name) []packet.Frame {
	m := mapper.Mapper{Config: mapper.Config{Policy: policy.Policy{Name: name}}}
	var frames []packet.Frame
	for _, f := range video.Frames() {
		frames = m.Push(frames, f)
	}
	return m.Drain(frames)
}

// Receiver assembles packets, and fails the test on any that it cannot use.
type Receiver struct {
	// Frames are those released so far that have a base.
	Frames []packet.Frame

	assembler packet.Assembler
	ledgers   [packet.MaxStreams]*packet.Ledger
}

// Push takes a packet, by way of the wire format, and returns the frames that it releases.
func (r *Receiver) Push(t testing.TB, p packet.Packet) []packet.Frame {
	t.Helper()
	parsed, _, err := packet.Parse(p.Append(nil))
	require.NoError(t, err)
	before := len(r.Frames)
	for _, f := range r.assembler.Push(nil, parsed) {
		base := f.Base()
		if base == nil {
			continue
		}
		if r.ledgers[f.Stream] == nil {
			r.ledgers[f.Stream] = new(packet.Ledger)
		}
		require.True(t, r.ledgers[f.Stream].Admit(base), "frame %d lacks a reference", f.Number)
		r.Frames = append(r.Frames, f)
	}
	require.Zero(t, r.assembler.Unusable, "layer %d of frame %d is of no use", p.Layer, p.Frame)
	return r.Frames[before:]
}

// Receive returns the frames that a whole stream releases. None may be left waiting.
func Receive(t testing.TB, packets []packet.Packet) []packet.Frame {
	t.Helper()
	var r Receiver
	for _, p := range packets {
		r.Push(t, p)
	}
	require.Empty(t, r.assembler.Flush(nil), "frames are left waiting")
	return r.Frames
}

// Whole counts the frames that have all their layers.
func Whole(frames []packet.Frame) int {
	n := 0
	for i := range frames {
		if frames[i].Whole() {
			n++
		}
	}
	return n
}

// Parse returns the packets in bytes that must hold nothing else.
func Parse(t testing.TB, data []byte) (packets []packet.Packet) {
	t.Helper()
	for len(data) > 0 {
		p, size, err := packet.Parse(data)
		require.NoError(t, err)
		packets, data = append(packets, p), data[size:]
	}
	return packets
}

// Save writes packets to a file that lasts as long as the test, and returns its path.
func Save(t testing.TB, packets []packet.Packet) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "packets")
	require.NoError(t, os.WriteFile(path, packettest.Bytes(packets), 0o600))
	return path
}
