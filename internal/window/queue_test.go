package window

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/flowtest"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
)

func packetOf(item Item[[]byte]) packet.Packet {
	return packet.Packet{Header: item.Header, Payload: item.Value}
}

func drain(q *Queue[[]byte]) (packets []packet.Packet) {
	for item, ok := q.Next(); ok; item, ok = q.Next() {
		packets = append(packets, packetOf(item))
	}
	return packets
}

func TestQueueSendsBestFirst(t *testing.T) {
	var q Queue[[]byte]
	frames := flowtest.Mapped(packettest.Video{Count: 48}, policy.Balanced)
	frames[5].Side = &packet.Packet{Header: packet.Header{Kind: packet.Side, Priority: packet.Highest, Frame: 5}}
	for i := range frames {
		q.Add(frames[i].Base().DTS, Items(&frames[i]))
	}
	packets := drain(&q)
	for i := 1; i < len(packets); i++ {
		require.GreaterOrEqual(t, packets[i-1].Priority, packets[i].Priority)
	}
	received := flowtest.Receive(t, packets)
	assert.Equal(t, 48, flowtest.Whole(received))
	assert.NotNil(t, received[5].Side)
	assert.Zero(t, q.Bytes())
}

// Priorities are random here, so packets outrank what they depend on.
func TestQueueSendsOnlyWhatCanBeUsed(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		expired, total := 0, 0
		q := Queue[[]byte]{Expired: func(*Item[[]byte]) { expired++ }}
		var packets []packet.Packet
		video := packettest.Video{Count: 200, Bitrate: 20_000, Pyramid: true, Pattern: "IBBBPBBB", Streams: 2}
		for _, f := range packettest.Interleave(video.Frames(), packettest.Audio(1, 6*time.Second)) {
			for i := range f.Layers {
				f.Layers[i].Priority = packet.Priority(random.UintN(256))
			}
			total += len(f.Layers)
			q.Add(f.Base().DTS, Items(&f))
			q.Expire(f.Base().DTS - time.Duration(random.IntN(2000))*time.Millisecond)
			for range random.IntN(4) {
				if item, ok := q.Next(); ok {
					packets = append(packets, packetOf(item))
				}
			}
		}
		packets = append(packets, drain(&q)...)
		for _, f := range flowtest.Receive(t, packets) {
			total -= len(f.Layers)
		}
		assert.Equal(t, total, expired, "every packet arrives or is reported")
		assert.Positive(t, expired)
	}
}

func TestAMarkReleasesAFrameWhoseRestExpired(t *testing.T) {
	var q Queue[[]byte]
	var receiver flowtest.Receiver
	q.Add(0, Items(&flowtest.Mapped(packettest.Video{}, policy.Balanced)[0]))
	base, _ := q.Next()
	assert.Empty(t, receiver.Push(t, packetOf(base)))
	q.Expire(1)
	rest := drain(&q)
	require.Len(t, rest, 1)
	assert.Len(t, receiver.Push(t, rest[0]), 1)
}
