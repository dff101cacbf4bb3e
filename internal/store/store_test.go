package store_test

import (
	"bytes"
	"flag"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/store"
	"github.com/gst-speg/gst-speg/internal/store/storetest"
)

var update = flag.Bool("update", false, "write the sample of the current format version")

func withAudio(v packettest.Video) []packet.Frame {
	v.Streams = 2
	return packettest.Interleave(v.Frames(), packettest.Audio(1, time.Duration(v.Count)*time.Second/30))
}

func open(t *testing.T, data []byte) *store.Store {
	t.Helper()
	return (&storetest.Link{Data: data}).Open(t)
}

func scan(t *testing.T, s *store.Store) (frames []packet.Frame, damage []error) {
	t.Helper()
	require.NoError(t, s.Scan(t.Context(), func(f packet.Frame) error {
		if f.Mark == nil {
			frames = append(frames, f)
		}
		return nil
	}, func(err error) { damage = append(damage, err) }))
	return frames, damage
}

// wire returns each stream's packets without the priorities, which a store does not keep.
func wire(frames []packet.Frame) map[uint8][]byte {
	streams := map[uint8][]byte{}
	for _, f := range frames {
		for _, p := range f.AppendPackets(nil) {
			p.Priority = 0
			streams[p.Stream] = p.Append(streams[p.Stream])
		}
	}
	return streams
}

func oddFrames() []packet.Frame {
	frames := packettest.Video{Count: 40, Bitrate: 20_000}.Frames()
	for _, i := range []int{2, 3} {
		h := frames[i].Base()
		frames[i].Side = &packet.Packet{Header: packet.Header{Kind: packet.Side, Frame: h.Frame, PTS: h.PTS, Duration: h.Duration}, Payload: []byte("text")}
	}
	frames[3].Layers = nil
	frames[4].Layers = frames[4].Layers[:2]
	frames[5].Layers[3] = frames[5].Layers[3].Truncate(3)
	frames[6].Layers[0].Payload = nil
	return slices.Delete(frames, 8, 9)
}

func TestFramesComeBackAsTheyWent(t *testing.T) {
	for name, frames := range map[string][]packet.Frame{
		"with audio":         withAudio(packettest.Video{Count: 300, Bitrate: 100_000}),
		"one frame":          packettest.Video{Count: 1}.Frames(),
		"orphans":            packettest.Video{Pattern: "BBIBBP", Bitrate: 50_000}.Frames(),
		"pyramid":            packettest.Video{Pattern: "IBBBPBBB", Pyramid: true, Layers: 1, Bitrate: 50_000}.Frames(),
		"one key frame":      packettest.Video{Pattern: "I" + string(bytes.Repeat([]byte("BP"), 300)), Count: 500, Bitrate: 20_000}.Frames(),
		"audio only":         packettest.Audio(0, 5*time.Second),
		"audio that runs on": packettest.Interleave(packettest.Video{Count: 1, Streams: 2}.Frames(), packettest.Audio(1, 20*time.Second)),
		"sides and holes":    oddFrames(),
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t, storetest.Bytes(t, time.Second, frames))
			got, damage := scan(t, s)
			assert.Empty(t, damage)
			assert.True(t, s.Complete())
			assert.True(t, assert.ObjectsAreEqual(wire(frames), wire(got)), "the packets differ")
			assert.GreaterOrEqual(t, s.Len(), int(s.End()/(5*time.Second)), "stretches stay short")
		})
	}
}

func TestSmallerThanThePacketStream(t *testing.T) {
	frames := withAudio(packettest.Video{Count: 600, Bitrate: 300_000})
	payloads := 0
	for _, p := range packettest.Packets(frames) {
		payloads += len(p.Payload)
	}
	overhead := len(storetest.Bytes(t, store.DefaultStretch, frames)) - payloads
	assert.Less(t, overhead, (len(packettest.Bytes(packettest.Packets(frames)))-payloads)/2)
}

func TestTimesThatJumpAreBridged(t *testing.T) {
	for _, jump := range []time.Duration{-time.Hour, -3 * time.Second, 26 * time.Hour} {
		frames := withAudio(packettest.Video{Count: 240, Pattern: "IPP", Bitrate: 20_000})
		for _, f := range frames {
			shift := 2 * time.Hour
			if f.Base().PTS >= 4*time.Second {
				shift += jump
			}
			f.Base().PTS += shift
			f.Base().DTS += shift
		}
		s := open(t, storetest.Bytes(t, time.Second, frames))
		assert.Zero(t, s.Start())
		for _, stream := range s.Streams() {
			assert.InDelta(t, 8, stream.End.Seconds(), 0.05, "jump of %v", jump)
		}
	}
}

// long returns a store of so many stretches, of three frames each.
func long(t *testing.T, stretches int) []byte {
	t.Helper()
	return storetest.Bytes(t, 100*time.Millisecond, packettest.Video{Count: 3 * stretches, Pattern: "IPP", Bitrate: 5000}.Frames())
}

func TestOpeningAndSeekingReadLittle(t *testing.T) {
	s := open(t, long(t, 2100))
	require.Equal(t, 2100, s.Len())
	assert.Less(t, s.BytesRead(), int64(1000))
	for _, n := range []int{0, 511, 512, 1500, 2047, 2048, 2099} {
		at := time.Duration(n)*100*time.Millisecond + time.Millisecond
		found, err := s.Find(t.Context(), at)
		require.NoError(t, err)
		assert.Equal(t, n, found)
	}
	assert.Less(t, s.BytesRead(), s.Size()/20)
}

// full is a disk with room for so many bytes.
type full struct {
	storetest.Memory
	room int64
}

func (f *full) WriteAt(p []byte, offset int64) (int, error) {
	n, _ := f.Memory.WriteAt(p[:min(int64(len(p)), max(f.room-offset, 0))], offset)
	if n < len(p) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

func TestFullDiskKeepsEveryCompleteStretch(t *testing.T) {
	frames := packettest.Video{Count: 300, Pattern: "IPP", Bitrate: 20_000}.Frames()
	for room := int64(1000); room < 30_000; room += 1777 {
		disk := &full{room: room}
		w := store.NewWriter(disk, 100*time.Millisecond)
		for _, f := range frames {
			_ = w.Write(f)
		}
		require.ErrorIs(t, w.Close(), syscall.ENOSPC)
		s := open(t, disk.Data)
		got, damage := scan(t, s)
		assert.Empty(t, damage)
		assert.False(t, s.Complete())
		assert.Equal(t, w.Progress().Stretches, s.Len())
		assert.Equal(t, wire(frames[:3*s.Len()]), wire(got))
	}
}

func TestTruncatedStoreOpensAndSaysSo(t *testing.T) {
	data := long(t, 100)
	s := open(t, data[:len(data)/2])
	assert.ErrorContains(t, s.Damage, "cut short")
	assert.InDelta(t, 50, s.Len(), 4)
}

func TestEveryFlippedByteIsFoundAndCostsLittle(t *testing.T) {
	const stretchFrames = 3
	data := long(t, 4)
	for i := len(store.Magic) + 4; i < len(data); i++ {
		flipped := bytes.Clone(data)
		flipped[i] ^= 0x10
		frames, damage := scan(t, open(t, flipped))
		require.Len(t, damage, 1, "byte %d", i)
		require.ErrorIs(t, damage[0], store.ErrDamaged)
		require.GreaterOrEqual(t, len(frames), 3*stretchFrames, "byte %d", i)
	}
}

func TestDamagedIndexPageLosesNothing(t *testing.T) {
	data := long(t, 600)
	data[bytes.Index(data, []byte("SPGi"))+20]++
	frames, damage := scan(t, open(t, data))
	assert.Len(t, frames, 1800)
	assert.Len(t, damage, 1)
}

func TestRefusals(t *testing.T) {
	later := long(t, 1)
	later[len(store.Magic)+3]++
	for want, data := range map[string][]byte{
		"not a SPEG store":    bytes.Repeat([]byte("video"), 20),
		"speg pack":           nil,
		"upgrade gst-speg":    later,
		"no complete stretch": long(t, 1)[:60],
	} {
		_, err := store.New(t.Context(), &storetest.Link{Data: data})
		assert.ErrorContains(t, err, want)
	}
	assert.ErrorIs(t, store.NewWriter(&storetest.Memory{}, time.Second).Close(), store.ErrEmpty)
}

func TestVersion1StaysReadable(t *testing.T) {
	const path = "testdata/v1.speg"
	if *update {
		frames := packettest.Interleave(packettest.Video{Count: 26, Bitrate: 10_000, Streams: 2}.Frames(), packettest.Audio(1, 100*time.Millisecond))
		require.NoError(t, os.WriteFile(path, storetest.Bytes(t, 400*time.Millisecond, frames), 0o600))
	}
	s, err := store.Open(t.Context(), path)
	require.NoError(t, err)
	frames, damage := scan(t, s)
	require.NoError(t, s.Close())
	assert.Empty(t, damage)
	assert.Len(t, frames, 30)
	assert.Equal(t, 3, s.Len())
	assert.Equal(t, 26*time.Second/30, s.End())
	assert.Equal(t, 352, s.Streams()[0].Description.Width)
}
