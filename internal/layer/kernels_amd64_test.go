//go:build !purego

package layer

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/bitio"
	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/mpeg/mpegtest"
)

// twins returns what run gives with the portable kernels, and with those in assembly.
func twins[T any](t testing.TB, run func() T) (portable, assembly T) {
	if !accelerated {
		t.Skip("this processor cannot run the assembly")
	}
	defer func() { accelerated = true }()
	assembly, accelerated = run(), false
	return run(), assembly
}

// randomMacroblock has anything from one coefficient to all, and rubbish in the unused levels.
func randomMacroblock(random *rand.Rand) (m mpeg.Macroblock) {
	m.Type, m.Quantiser = []mpeg.MacroblockType{mpeg.Intra, mpeg.Pattern}[random.IntN(2)], 1
	for n := range mpeg.MaxBlocks {
		mask, largest := ^uint64(0)<<intraIndex(m.Type), []int{1, 3, 9, 2047}[random.IntN(4)]
		for range random.IntN(8) {
			mask &= random.Uint64()
		}
		for at := range m.Level[n] {
			m.Level[n][at] = uint16(1 + random.IntN(largest))
		}
		m.Mask[n], m.Sign[n] = mask, mask&random.Uint64()
		m.Coded |= anyBit(mask) << n
	}
	return m
}

func levelsInUse(m *mpeg.Macroblock) (levels []uint16) {
	for n, mask := range m.Mask {
		for ; mask != 0; mask &= mask - 1 {
			levels = append(levels, m.Level[n][bitio.Lowest(mask)])
		}
	}
	return levels
}

func TestTheKernelsAgreeOnAnyMacroblock(t *testing.T) {
	random, picture := rand.New(rand.NewPCG(1, 2)), &mpeg.Picture{Format: mpeg.Format422}
	var matrix mpeg.Matrix
	for range 2000 {
		m := randomMacroblock(random)
		for i := range matrix {
			matrix[i] = uint8(random.Uint32())
		}
		type result struct {
			planes [][]byte
			report Report
		}
		portable, assembly := twins(t, func() (r result) {
			s := Splitter{m: m}
			s.Split(nil)
			s.picture = picture
			for i := range s.weights {
				s.weights[i].set(&matrix, i/2 == 0)
			}
			s.coefficients()
			for i := range s.planes {
				s.planes[i].endIdle()
				r.planes = append(r.planes, s.planes[i].Bytes())
			}
			return result{r.planes, s.report}
		})
		require.Equal(t, portable, assembly)

		merged, fast := twins(t, func() mpeg.Macroblock {
			g := Merger{}
			_, err := g.Merge(nil, Coded{Planes: portable.planes}, Options{})
			require.NoError(t, err)
			g.picture, g.m.Type = picture, m.Type
			g.coefficients()
			return g.m
		})
		for _, got := range []*mpeg.Macroblock{&merged, &fast} {
			require.Equal(t, []any{m.Mask, m.Sign, levelsInUse(&m)}, []any{got.Mask, got.Sign, levelsInUse(got)})
		}
	}
}

func FuzzTheKernelsAgreeOnDamagedPlanes(f *testing.F) {
	parts := firstFrame(mpegtest.Stream{Pictures: "I", MPEG2: true, Chroma422: true, NoEnd: true, Columns: 2, Rows: 2}.Bytes())
	whole, _ := new(Splitter).Split(parts)
	for plane, data := range whole.Planes {
		for _, damaged := range [][]byte{data[1:], data[:len(data)/2], bytes.Repeat([]byte{0xFF}, 4000), nil} {
			f.Add(damaged, uint8(plane), len(damaged) < len(data)-1)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte, plane uint8, cut bool) {
		coded := whole
		coded.Planes, coded.Cut = append(whole.Planes[:plane%Planes:plane%Planes], data), cut
		portable, assembly := twins(t, func() []any {
			merged, err := new(Merger).Merge(parts, coded, Options{})
			return []any{merged, err}
		})
		assert.Equal(t, portable, assembly)
	})
}
