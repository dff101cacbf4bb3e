package mpegcodec

import (
	"bytes"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/mpeg/mpegtest"
	"github.com/gst-speg/gst-speg/internal/packet"
)

const gops = "IPBBPBBBIBBPBPIBBPBB"

// streams cover the syntax. ffmpeg decodes every one.
var streams = map[string]mpegtest.Stream{
	"MPEG-1":            {Pictures: gops},
	"MPEG-1 stuffed":    {Pictures: gops, Padding: true, NoEnd: true},
	"MPEG-1 16x16":      {Pictures: gops, Columns: 1, Rows: 1},
	"progressive":       {Pictures: gops, MPEG2: true, Padding: true, Captions: true},
	"4:2:2":             {Pictures: gops, MPEG2: true, Chroma422: true, Interlaced: true},
	"dual prime":        {Pictures: "IPPPIPPP", MPEG2: true, Interlaced: true, Concealment: true},
	"field pictures":    {Pictures: gops, MPEG2: true, Fields: true, Concealment: true, Columns: 6, Rows: 8},
	"field dual prime":  {Pictures: "IPPPIPPP", MPEG2: true, Fields: true, Matrices: true, Columns: 6, Rows: 8},
	"matrix extensions": {Pictures: gops, MPEG2: true, Matrices: true},
	"pulldown":          {Pictures: gops, MPEG2: true, Pulldown: true, Captions: true},
	"bands":             {Pictures: "IPB", MPEG2: true, Columns: 64, Rows: 32},
}

func untimed(data []byte) codec.Chunk {
	return codec.Chunk{Data: data, PTS: codec.NoTime, DTS: codec.NoTime, Duration: codec.NoTime}
}

func splitChunks(t testing.TB, s *Splitter, chunks ...codec.Chunk) (frames []packet.Frame) {
	t.Helper()
	var err error
	for _, chunk := range chunks {
		frames, err = s.Split(frames, chunk)
		require.NoError(t, err)
	}
	frames, err = s.Drain(frames)
	require.NoError(t, err)
	return frames
}

func split(t testing.TB, data []byte) []packet.Frame {
	t.Helper()
	return splitChunks(t, NewSplitter(), untimed(data))
}

// merge merges frames as spegdec does: without those whose references are gone.
func merge(t testing.TB, frames []packet.Frame, options MergeOptions) []codec.Picture {
	t.Helper()
	return mergeAhead(t, frames, options, false)
}

func mergeAhead(t testing.TB, frames []packet.Frame, options MergeOptions, begin bool) (pictures []codec.Picture) {
	t.Helper()
	merger, ledger := Merger{Options: options}, packet.Ledger{}
	for _, f := range frames {
		if base := f.Base(); base != nil && !ledger.Admit(base) {
			f.Layers = nil
		}
		if f.Base() != nil || f.Side != nil {
			if begin {
				require.Equal(t, f.Base() != nil, merger.Begin(f))
			}
			var err error
			pictures, err = merger.Merge(pictures, f)
			require.NoError(t, err)
		}
	}
	end := packet.NewMark(packet.Header{Frame: frames[len(frames)-1].Number + 1})
	pictures, err := merger.Merge(pictures, packet.Frame{Number: end.Frame, Mark: &end})
	require.NoError(t, err)
	return pictures
}

func join(pictures []codec.Picture) (data []byte) {
	for _, p := range pictures {
		data = append(data, p.Data...)
	}
	return data
}

// keep returns the frames with at most layers(i) layers of frame i.
func keep(frames []packet.Frame, layers func(i int) int) []packet.Frame {
	kept := append([]packet.Frame(nil), frames...)
	for i := range kept {
		kept[i].Layers = kept[i].Layers[:min(len(kept[i].Layers), layers(i))]
	}
	return kept
}

// without returns the frames with no layer of some of them.
func without(frames []packet.Frame, dropped ...int) []packet.Frame {
	kept := append([]packet.Frame(nil), frames...)
	for _, i := range dropped {
		kept[i].Layers = nil
	}
	return kept
}

// decode returns the checksum of each picture that ffmpeg shows, and fails on
// any complaint.
func decode(t testing.TB, data []byte) (sums []string) {
	t.Helper()
	var complaints bytes.Buffer
	detect, state := "explode", mpeg.NewState(mpeg.FormatMPEG1)
	if state.Scan(data[:min(len(data), 200)]); state.Picture.IsField() {
		detect = "crccheck" // with explode or bitstream, ffmpeg 5 objects to any pair of field pictures
	}
	cmd := exec.CommandContext(t.Context(), "ffmpeg", "-v", "error", "-err_detect", detect, "-threads", "1",
		"-f", "mpegvideo", "-i", "-", "-vf", "setpts=N/TB", "-fps_mode", "passthrough", "-f", "framecrc", "-")
	cmd.Stdin, cmd.Stderr = bytes.NewReader(data), &complaints
	out, err := cmd.Output()
	require.NoError(t, err, complaints.String())
	require.Empty(t, complaints.String())
	for line := range strings.Lines(string(out)) {
		if fields := strings.Fields(line); line[0] != '#' {
			sums = append(sums, fields[5])
		}
	}
	return sums
}
