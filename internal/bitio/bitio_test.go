package bitio

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFieldsOfEveryWidthComeBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var (
		w, copied Writer
		values    []uint64
	)
	width := func(i int) uint { return uint(i*7) % (WindowBits + 1) }
	for i := range 1000 {
		values = append(values, random.Uint64()&(1<<width(i)-1))
		w.Reserve(8)
		w.Put(values[i], width(i))
	}
	r := NewReader(w.Bytes())
	for i, want := range values {
		require.Equal(t, want, r.Read(width(i)), "field %d", i)
	}
	copied.Reserve(w.Len())
	copied.Copy(r, 0, 13)
	copied.Copy(r, 13, r.Pos)
	assert.Equal(t, w.Bytes(), copied.Bytes())
}

func TestReadingPastTheEndGivesZeros(t *testing.T) {
	r := NewReader([]byte{0xFF})
	assert.Equal(t, 0xFF, r.Int(8))
	assert.False(t, r.Overrun())
	r.Pos += 1 << 40
	assert.Zero(t, r.Window())
	assert.True(t, r.Overrun())
}

func TestRewindInTheMiddleOfAByte(t *testing.T) {
	var w Writer
	w.Reserve(8)
	w.Put(0b101, 3)
	saved := w.State
	w.Put(0xFFFFF, 20)
	w.Rewind(saved)
	w.Append([]byte{7})
	w.AppendZeros(2)
	assert.Equal(t, []byte{0xA0, 7, 0, 0}, w.Bytes())
}

func TestWritingWithoutRoomIsCaught(t *testing.T) {
	assert.Panics(t, func() { new(Writer).Put(1, 1) })
}

func TestLowestFindsEveryPlace(t *testing.T) {
	for place := range 64 {
		assert.Equal(t, place, Lowest(1<<place))
		assert.Equal(t, place, Lowest(^uint64(0)<<place))
		assert.Equal(t, place%8, Lowest8(uint8(0xA5)<<(place%8)))
	}
}

func TestASpanReadsAsItsReaderDoesAlsoPastTheEnd(t *testing.T) {
	r := NewReader([]byte("some bytes to read"))
	for r.Pos = 0; r.Pos < 200; r.Pos += 13 {
		r.AllowSpans()
		span, start := r.Span()
		for ahead := uint(0); start+ahead < SpanBits; ahead += 37 {
			assert.Equal(t, r.At(r.Pos+ahead), span.At(start+ahead))
		}
	}
}
