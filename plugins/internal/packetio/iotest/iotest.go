// Package iotest feeds packets to an element under test and reads them back.
package iotest

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

// New returns a harness that is ready for parsed packets.
func New(t testing.TB, description string, live bool, features ...gstutil.Feature) *gsttest.Harness {
	t.Helper()
	h := gsttest.New(t, description, features...)
	h.SetLive(live)
	h.Start(packetio.ParsedCaps, gstutil.FormatTime)
	return h
}

// Push sends packets in, one a buffer.
func Push(t testing.TB, h *gsttest.Harness, packets []packet.Packet) {
	t.Helper()
	var encoder packetio.Encoder
	for _, p := range packets {
		require.Equal(t, gstutil.FlowOK, h.PushBuffer(encoder.Buffer(p)))
	}
}

// Packets parses buffers, each of which must be exactly one packet.
func Packets(t testing.TB, buffers []gsttest.Buffer) []packet.Packet {
	t.Helper()
	packets := make([]packet.Packet, len(buffers))
	for i, b := range buffers {
		p, size, err := packet.Parse(b.Data)
		require.NoError(t, err)
		require.Len(t, b.Data, size)
		packets[i] = p
	}
	return packets
}

// Count returns how many events are of a type.
func Count(events []*gstutil.Event, kind gstutil.EventType) int {
	n := 0
	for _, e := range events {
		if e.Type() == kind {
			n++
		}
	}
	return n
}
