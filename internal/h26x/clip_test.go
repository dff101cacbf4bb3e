package h26x

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// clip is an Annex B stream, as access units.
type clip struct {
	codec packet.Codec
	units [][]byte
}

var ffmpegFormat = map[packet.Codec]string{packet.H264: "h264", packet.H265: "hevc"}

func run(t *testing.T, input []byte, name string, args ...string) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), name, append([]string{"-v", "error"}, args...)...)
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	out, err := cmd.Output()
	require.NoError(t, err, stderr.String())
	return out
}

// encode returns a small clip from x264 or x265.
func encode(t *testing.T, c packet.Codec, params string) clip {
	t.Helper()
	encoder := []string{"libx264", "-x264-params", "scenecut=0:threads=1:" + params}
	if c == packet.H265 {
		encoder = []string{"libx265", "-preset", "veryfast", "-x265-params", "scenecut=0:pools=1:frame-threads=1:ctu=16:info=0:log-level=error:" + params}
	}
	return load(t, c, slices.Concat([]string{"-f", "lavfi", "-i", "testsrc2=s=96x64:r=25:d=6", "-c:v"}, encoder)...)
}

// load returns the clip that ffmpeg writes with the given arguments.
func load(t *testing.T, c packet.Codec, args ...string) clip {
	t.Helper()
	data := run(t, nil, "ffmpeg", append(args, "-an", "-f", ffmpegFormat[c], "-")...)
	out := clip{codec: c}
	for size := range strings.FieldsSeq(string(run(t, data, "ffprobe", "-f", ffmpegFormat[c], "-show_entries", "packet=size", "-of", "csv=p=0", "-"))) {
		n, err := strconv.Atoi(size)
		require.NoError(t, err)
		out.units, data = append(out.units, data[:n]), data[n:]
	}
	return out
}

// checksums returns a checksum of each picture that ffmpeg decodes.
func (c clip) checksums(t *testing.T) (sums []string) {
	t.Helper()
	out := run(t, slices.Concat(c.units...), "ffmpeg", "-threads", "1", "-f", ffmpegFormat[c.codec], "-i", "-", "-fps_mode", "passthrough", "-f", "framemd5", "-")
	for line := range strings.Lines(string(out)) {
		if fields := strings.Fields(line); !strings.HasPrefix(line, "#") {
			sums = append(sums, fields[len(fields)-1])
		}
	}
	return sums
}

func untimed(data []byte) codec.Chunk {
	return codec.Chunk{Data: data, PTS: codec.NoTime, DTS: codec.NoTime, Duration: codec.NoTime}
}

func splitChunks(t testing.TB, d packet.Description, chunks []codec.Chunk) (frames []packet.Frame) {
	t.Helper()
	s, err := NewSplitter(d)
	require.NoError(t, err)
	for _, chunk := range chunks {
		frames, err = s.Split(frames, chunk)
		require.NoError(t, err)
	}
	frames, err = s.Drain(frames)
	require.NoError(t, err)
	return frames
}

func (c clip) chunks() (chunks []codec.Chunk) {
	for _, unit := range c.units {
		chunks = append(chunks, untimed(unit))
	}
	return chunks
}

func (c clip) split(t testing.TB) []packet.Frame {
	t.Helper()
	return splitChunks(t, packet.Description{Codec: c.codec, Streams: 1}, c.chunks())
}

func merge(t testing.TB, frames []packet.Frame) (units [][]byte) {
	t.Helper()
	var m Merger
	for _, frame := range frames {
		pictures, err := m.Merge(nil, frame)
		require.NoError(t, err)
		for _, p := range pictures {
			units = append(units, p.Data)
		}
	}
	return units
}

// thin drops the frames that drop picks, and those that need them.
func thin(frames []packet.Frame, drop func(*packet.Header) bool) (kept []packet.Frame) {
	var ledger packet.Ledger
	for _, frame := range frames {
		if base := frame.Base(); !drop(base) && !base.Orphan && ledger.Admit(base) {
			kept = append(kept, frame)
		}
	}
	return kept
}

// randomDrops picks frames at a rate that depends on the seed. An odd seed
// also joins late. Seed 0 makes holes over which a decoder's counters wrap.
func randomDrops(seed int) func(*packet.Header) bool {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	rate := []float64{0.2, 0.1, 0.04, 0.5}[seed%4]
	return func(h *packet.Header) bool {
		if seed == 0 {
			return h.Frame%30 >= 6 && h.Frame%30 < 26
		}
		if h.Frame == 0 {
			return seed%2 == 1
		}
		return random.Float64() < rate || !h.Reference && random.IntN(3) == 0
	}
}

func inDisplayOrder(frames []packet.Frame) []packet.Frame {
	return slices.SortedFunc(slices.Values(frames), func(a, b packet.Frame) int { return cmp.Compare(a.Base().PTS, b.Base().PTS) })
}
