package rtppayload

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const period = 40 * time.Millisecond

var description = &packet.Description{Codec: packet.MPEG2, Streams: 2, Width: 16, Height: 16}

// frame returns a frame's layers with the given sizes. Every fourth is a key frame.
func frame(stream uint8, number int, sizes ...int) []packet.Packet {
	var layers []packet.Packet
	for layer, size := range sizes {
		p := packet.Packet{Payload: make([]byte, size)}
		for i := range p.Payload {
			p.Payload[i] = byte(i*7 + i>>8 + number + layer)
		}
		p.Header = packet.Header{
			Kind: packet.Refinement, Stream: stream, Frame: uint64(number),
			Layer: uint8(layer), Priority: packet.Priority(0xF0 - 0x30*layer),
		}
		layers = append(layers, p)
	}
	base := &layers[0]
	base.Kind, base.Layers, base.Duration = packet.Base, uint8(len(sizes)), period
	base.DTS, base.PTS = time.Duration(number)*period, time.Duration(number+1)*period
	if base.Key = number%4 == 0; base.Key {
		base.Description = description
	}
	return layers
}

func packetize(size int, packets ...packet.Packet) (payloads []Payload) {
	var z Packetizer
	for i := range packets {
		payloads = z.Push(payloads, &packets[i], size)
	}
	return z.Flush(payloads)
}

// receive feeds payloads that arrive offset later than they were due.
func receive(t *testing.T, d *Depacketizer, offset time.Duration, payloads []Payload) (packets []packet.Packet) {
	t.Helper()
	for _, p := range payloads {
		var err error
		packets, err = d.Push(packets, p.Data, p.Time+offset)
		require.NoError(t, err)
	}
	return d.Flush(packets)
}

func randomStream(rng *rand.Rand) (packets []packet.Packet) {
	for number := range 12 {
		packets = append(packets, frame(0, number, rng.IntN(3000), rng.IntN(200), 1+rng.IntN(3000), rng.IntN(900))...)
		packets = append(packets, frame(1, number, 200)...)
	}
	return packets
}

func TestRoundTripsAtAnySize(t *testing.T) {
	packets := randomStream(rand.New(rand.NewPCG(1, 1)))
	packets = append(packets, packet.NewMark(packet.Header{Frame: 12, PTS: time.Second}))
	packets[len(packets)-1].Payload = []byte{}
	for _, size := range []int{MinSize, 20, 500, 1380, 65000} {
		payloads := packetize(size, packets...)
		for i, p := range payloads {
			require.LessOrEqual(t, len(p.Data), size)
			require.True(t, i == 0 || p.Time == payloads[i-1].Time || p.Time >= payloads[i-1].Time+minStep)
		}
		assert.Equal(t, packets, receive(t, &Depacketizer{}, 0, payloads), "size %d", size)
	}
}

func TestRoundTripsInPriorityOrder(t *testing.T) {
	var packets []packet.Packet
	for layer := range 3 {
		for _, number := range []int{0, 3, 1, 2} {
			p := frame(0, number, 900, 300, 2000)[layer]
			p.Lag = uint32(number)
			packets = append(packets, p)
		}
	}
	assert.Equal(t, packets, receive(t, &Depacketizer{}, 0, packetize(500, packets...)))
}

func TestEachPayloadShowsLayerAndPriority(t *testing.T) {
	var got []Header
	for _, p := range packetize(500, frame(0, 1, 100, 100, 700, 100)...) {
		h, err := ParseHeader(p.Data)
		require.NoError(t, err)
		got = append(got, h)
	}
	assert.Equal(t, []Header{
		{Kind: packet.Base, Priority: 0xF0, End: true}, // with layer 1
		{Kind: packet.Refinement, Layer: 2, Priority: 0x90, Unit: 1},
		{Kind: packet.Refinement, Layer: 2, Priority: 0x90, Unit: 1, Fragment: 1, End: true},
		{Kind: packet.Refinement, Layer: 3, Priority: 0x60, Unit: 2, End: true},
	}, got)
}

func TestMarkerIsOnTheLastPayloadSentOfAFrame(t *testing.T) {
	thinned := frame(0, 0, 700, 700, 700)[:2]
	var markers []bool
	for _, p := range packetize(500, slices.Concat(thinned, frame(0, 1, 700))...) {
		markers = append(markers, p.Marker)
	}
	assert.Equal(t, []bool{false, false, false, true, false, true}, markers)
}

func TestAWholeFrameIsNotHeldBack(t *testing.T) {
	var z Packetizer
	layers := frame(0, 0, 10, 10)
	assert.Empty(t, z.Push(nil, &layers[0], 500))
	assert.Len(t, z.Push(nil, &layers[1], 500), 1)
}

func TestLossInARefinementLeavesItsPrefix(t *testing.T) {
	layers := frame(0, 0, 100, 2000, 100)
	got := receive(t, &Depacketizer{}, 0, slices.Delete(packetize(500, layers...), 3, 4))
	require.Len(t, got, 2)
	require.InDelta(t, 2*(500-HeaderSize), len(got[1].Payload), 16)
	assert.Equal(t, []packet.Packet{layers[0], layers[1].Truncate(len(got[1].Payload))}, got)
}

func TestLossInABaseLeavesNothingOfItsFrame(t *testing.T) {
	before, after := frame(0, 0, 100), frame(0, 2, 100)
	for lost := 1; lost <= 3; lost++ {
		payloads := packetize(500, slices.Concat(before, frame(0, 1, 1200, 100), after)...)
		assert.Equal(t, slices.Concat(before, after), receive(t, &Depacketizer{}, 0, slices.Delete(payloads, lost, lost+1)))
	}
}

func TestAnyLossLeavesOnlyTruePrefixes(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 200 {
		packets := randomStream(rng)
		payloads := slices.DeleteFunc(packetize(400, packets...), func(Payload) bool { return rng.IntN(8) == 0 })
		var assembler packet.Assembler
		for _, p := range receive(t, &Depacketizer{}, 0, payloads) {
			sent := packets[5*p.Frame+uint64(4*p.Stream+p.Layer)]
			require.True(t, bytes.HasPrefix(sent.Payload, p.Payload))
			require.Equal(t, len(p.Payload) < len(sent.Payload), p.Cut)
			assembler.Push(nil, p)
		}
		require.Zero(t, assembler.Unusable)
	}
}

func TestLateJoinerStartsAtAKeyFrameOnItsOwnClock(t *testing.T) {
	var packets []packet.Packet
	for number := 101; number < 106; number++ {
		packets = append(packets, frame(0, number, 50)...)
	}
	got := receive(t, &Depacketizer{}, -4*time.Second, packetize(500, packets...))
	require.Len(t, got, 2)
	assert.True(t, got[0].Key)
	assert.Equal(t, 104*period-4*time.Second, got[0].DTS)
	assert.Equal(t, 106*period-4*time.Second, got[1].PTS)
}

func TestJitterDoesNotReachTheTimestamps(t *testing.T) {
	var d Depacketizer
	for number := range 50 {
		for stream := range uint8(2) {
			jitter := time.Duration(number*37+int(stream)*90) % 200 * time.Millisecond
			got := receive(t, &d, time.Second+jitter, packetize(500, frame(stream, number, 50)...))
			require.Equal(t, time.Second+time.Duration(number)*period, got[0].DTS)
		}
	}
}

func TestClockDriftIsFollowedWithoutAJump(t *testing.T) {
	for _, ppm := range []time.Duration{-500, 500} {
		var d Depacketizer
		for number := 0; number < 200_000; number += 20 {
			drift := time.Duration(number) * period / 1e6 * ppm
			got := receive(t, &d, time.Hour+drift, packetize(500, frame(0, number, 1)...))
			require.InDelta(t, time.Hour+drift+time.Duration(number)*period, got[0].DTS, float64(driftTolerance+period))
		}
		assert.Zero(t, d.Counts.Restarts)
	}
}

func TestRestartedSenderResumesAtAKeyFrame(t *testing.T) {
	for name, first := range map[string]int{"numbered lower": 1, "numbered higher": 1001} {
		t.Run(name, func(t *testing.T) {
			var d Depacketizer
			receive(t, &d, 0, packetize(500, frame(0, 8, 50)...))
			offset := time.Second - time.Duration(first)*period
			got := receive(t, &d, offset, packetize(500, slices.Concat(frame(0, first, 50), frame(0, first+3, 50))...))
			require.Len(t, got, 1)
			assert.True(t, got[0].Key && got[0].Discont)
			assert.Equal(t, time.Second+3*period, got[0].DTS)
			assert.EqualValues(t, 1, d.Counts.Restarts)
		})
	}
}

func TestBadPayloadIsRefusedAndTheNextIsRead(t *testing.T) {
	good := packetize(500, frame(0, 0, 50)...)[0].Data
	flipped, newer := slices.Clone(good), slices.Clone(good)
	flipped[len(good)-1] ^= 1
	newer[0] += 1 << 5
	for name, c := range map[string]struct {
		payload []byte
		want    error
	}{
		"short": {good[:3], ErrDamaged}, "truncated": {good[:30], ErrDamaged},
		"flipped": {flipped, ErrDamaged}, "newer": {newer, ErrVersion},
	} {
		var d Depacketizer
		got, err := d.Push(nil, c.payload, 0)
		require.ErrorIs(t, err, c.want, name)
		assert.Empty(t, got, name)
		assert.Len(t, receive(t, &d, 0, []Payload{{Data: good}}), 1, name)
	}
}

func TestEndlessUnitIsRefused(t *testing.T) {
	var d Depacketizer
	var err error
	payload := make([]byte, 1<<16)
	for h := (Header{}); err == nil; h.Fragment++ {
		require.LessOrEqual(t, len(d.units.data), MaxUnit)
		h.Append(payload[:0])
		_, err = d.Push(nil, payload, 0)
	}
	assert.Empty(t, d.units.data)
}

// testdata/v1.hex holds one payload a line.
func TestReadsVersion1(t *testing.T) {
	text, err := os.ReadFile("testdata/v1.hex")
	require.NoError(t, err)
	var payloads []Payload
	for _, line := range strings.Fields(string(text)) {
		data, err := hex.DecodeString(line)
		require.NoError(t, err)
		payloads = append(payloads, Payload{Data: data})
	}
	assert.Equal(t, frame(0, 0, 4, 4, 80), receive(t, &Depacketizer{}, 0, payloads))
}

// The input is payloads, each after a byte that gives its length.
func FuzzDepacketizer(f *testing.F) {
	var seed []byte
	for _, p := range packetize(60, slices.Concat(frame(0, 0, 4, 4, 80), frame(1, 4, 70))...) {
		seed = append(append(seed, byte(len(p.Data))), p.Data...)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		var d Depacketizer
		var packets []packet.Packet
		for len(data) > 0 {
			end := min(1+int(data[0]), len(data))
			packets, _ = d.Push(packets, data[1:end], time.Duration(len(data))*period)
			data = data[end:]
		}
		for _, p := range d.Flush(packets) {
			_, _, err := packet.Parse(p.Append(nil))
			require.NoError(t, err)
		}
	})
}
