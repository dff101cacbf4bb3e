package store

import (
	"bytes"
	"compress/flate"
	"context"
	"io"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/ranges"
)

type memory []byte

func (m memory) Read(_ context.Context, wanted ...ranges.Range) error {
	for _, r := range wanted {
		copy(r.Data, m[r.Offset:][:len(r.Data)])
	}
	return nil
}

func (m memory) Size() int64          { return int64(len(m)) }
func (memory) Latency() time.Duration { return 0 }
func (memory) Freeze()                {}
func (memory) Close() error           { return nil }

func sample(f *testing.F) (memory, *Store) {
	data, err := os.ReadFile("testdata/v1.speg")
	require.NoError(f, err)
	s, err := New(f.Context(), memory(data))
	require.NoError(f, err)
	return data, s
}

func readAll(t *testing.T, data []byte) {
	s, err := New(t.Context(), memory(data))
	if err != nil {
		return
	}
	require.LessOrEqual(t, s.Start(), s.End())
	require.NoError(t, s.Scan(t.Context(), func(packet.Frame) error { return nil }, func(err error) { require.ErrorIs(t, err, ErrDamaged) }))
	_, _, err = s.EntryBefore(t.Context(), s.Stretch, s.Lead(), s.End())
	require.NoError(t, err)
}

func FuzzStore(f *testing.F) {
	data, _ := sample(f)
	f.Add([]byte(data))
	f.Fuzz(readAll)
}

// FuzzRoot and FuzzTable get behind the checksums.
func FuzzRoot(f *testing.F) {
	data, s := sample(f)
	f.Add(s.root.marshal())
	f.Fuzz(func(t *testing.T, body []byte) {
		record := marshalRecord(data.Size(), tagRoot, body, 0)
		readAll(t, bytes.Join([][]byte{marshalHeader(Extent{data.Size(), len(record)}), data[headerSize:], record}, nil))
	})
}

func FuzzTable(f *testing.F) {
	_, s := sample(f)
	stretch, err := s.Stretch(f.Context(), 0)
	require.NoError(f, err)
	var w tableWriter
	w.marshal(stretch)
	f.Add(w.shape, w.measures, uint16(stretch.Data.Size))
	deflater, _ := flate.NewWriter(io.Discard, flate.NoCompression)
	f.Fuzz(func(t *testing.T, shape, measures []byte, dataSize uint16) {
		body := bytes.NewBuffer(append(appendNumber([]byte{0}, len(measures)), measures...))
		deflater.Reset(body)
		_, _ = deflater.Write(shape)
		require.NoError(t, deflater.Close())
		record := marshalRecord(headerSize, tagStretch, body.Bytes(), int(dataSize))
		readAll(t, bytes.Join([][]byte{marshalHeader(Extent{}), record, make([]byte, dataSize)}, nil))
	})
}
