// Package mpegtest makes random, conforming MPEG video with the syntax that
// free encoders do not produce. It shares no code tables with package mpeg, so
// that each checks the other.
package mpegtest

import (
	"math/rand/v2"
	"strings"

	"github.com/gst-speg/gst-speg/internal/bitio"
)

// Stream describes a stream to make. The zero value is MPEG-1.
type Stream struct {
	Seed uint64
	// Pictures gives the types in decode order, such as "IPBBIBB". Each I
	// starts a group, and only the first has a sequence header.
	Pictures string
	// Columns and Rows are the size in macroblocks; the default is 6 by 4.
	Columns, Rows int

	MPEG2, Chroma422 bool
	// Interlaced adds field prediction, field DCT and, with no B pictures, dual prime.
	Interlaced bool
	// Fields codes frames as field pairs, with a P field after each I field.
	Fields      bool
	Concealment bool
	// Pulldown repeats a field in every other frame.
	Pulldown bool
	// Matrices loads a matrix with every third picture.
	Matrices bool
	// Captions gives each frame a caption with its display index.
	Captions bool
	// Padding adds zeros after slices and, in MPEG-1, macroblock stuffing.
	Padding bool
	NoEnd   bool

	// Faint makes every non-intra level 1 and leaves intra blocks flat.
	// NoResidual then gives the same stream without those levels.
	Faint, NoResidual bool
}

type generator struct {
	Stream
	*rand.Rand
	w bitio.Writer

	kind      byte
	structure int // 1 top, 2 bottom, 3 frame
	keyField  bool
}

func (g *generator) put(v, n int) {
	g.w.Reserve(8)
	g.w.Put(uint64(v)&(1<<n-1), uint(n))
}

func (g *generator) flag(set bool) {
	g.w.Reserve(1)
	g.w.Flag(set)
}

func (g *generator) code(bits string) {
	for _, bit := range bits {
		g.flag(bit == '1')
	}
}

func (g *generator) start(code byte) { g.w.Append([]byte{0, 0, 1, code}) }

// Shown returns each frame's display index, in decode order.
func (s Stream) Shown() []int {
	shown := make([]int, len(s.Pictures))
	for i := range shown {
		if shown[i] = i - 1; s.Pictures[i] != 'B' {
			shown[i] = len(s.Pictures) - 1 - len(strings.TrimLeft(s.Pictures[i+1:], "B"))
		}
	}
	return shown
}

// Caption returns the user data of the frame with a display index.
func Caption(index int) []byte {
	return append([]byte("\x00\x00\x01\xb2GA94\x03\x41\xff\xfc"), byte('A'+index/26), byte('a'+index%26), 0xff)
}

// Bytes returns the stream.
func (s Stream) Bytes() []byte {
	g := &generator{Stream: s, Rand: rand.New(rand.NewPCG(s.Seed, 1))}
	if g.Columns == 0 {
		g.Columns, g.Rows = 6, 4
	}
	g.sequence()
	groupStart := 0
	for i, shown := range s.Shown() {
		if g.kind = s.Pictures[i]; g.kind == 'I' || g.kind == 'D' {
			g.start(0xb8)
			g.put(1<<12, 25) // time_code, with its marker bit
			g.put(0, 2)
			groupStart = i
		}
		g.frame(i, shown, shown-groupStart)
	}
	if !s.NoEnd {
		g.start(0xb7)
	}
	return g.w.Bytes()
}

func (g *generator) sequence() {
	g.start(0xb3)
	g.put(16*g.Columns, 12)
	g.put(16*g.Rows, 12)
	g.put(0x14, 8) // square pixels, 29.97 frames a second
	g.put(5000, 18)
	g.put(1<<10|20, 11)
	g.put(0, 3)
	if !g.MPEG2 {
		return
	}
	profile, chroma := 0x48, 1
	if g.Chroma422 {
		profile, chroma = 0x85, 2
	}
	g.start(0xb5)
	g.put(1<<8|profile, 12)
	g.flag(!g.Interlaced && !g.Fields && !g.Pulldown)
	g.put(chroma, 2)
	g.put(1, 17)
	g.put(0, 16)
}

func (g *generator) frame(index, shown, reference int) {
	structures := []int{3}
	if g.Fields {
		structures = []int{1, 2}
	}
	for _, g.structure = range structures {
		if g.keyField = g.structure == 2 && g.kind == 'I'; g.keyField {
			g.kind = 'P'
		}
		g.picture(shown, reference)
		if g.Matrices && index%3 == 2 {
			g.start(0xb5)
			g.code("001101")
			for range 64 {
				g.put(8+g.IntN(40), 8)
			}
			g.code("00")
		}
		if g.Captions && g.structure != 2 {
			g.w.Append(Caption(shown))
		}
		g.slices()
	}
}

// fCode gives vectors a residual bit.
const fCode = 2

func (g *generator) picture(shown, reference int) {
	directions := max(strings.IndexByte("IPB", g.kind), 0)
	g.start(0)
	g.put(reference, 10)
	g.put(1+strings.IndexByte("IPBD", g.kind), 3)
	g.put(9000, 16) // vbv_delay
	for range directions {
		if g.MPEG2 {
			g.put(7, 4)
		} else {
			g.put(fCode, 4)
		}
	}
	g.put(0, 1)
	if !g.MPEG2 {
		return
	}
	g.start(0xb5)
	g.put(8, 4)
	for direction := range 2 {
		if direction < directions || direction == 0 && g.Concealment {
			g.put(fCode*0x11, 8)
		} else {
			g.put(0xff, 8)
		}
	}
	progressive := !g.Interlaced && !g.Fields
	g.put(g.structure, 4)
	g.flag(g.Interlaced && !g.Fields || g.Pulldown && (shown+1)&2 == 0) // top_field_first
	g.flag(progressive)
	g.flag(g.Concealment)
	g.put(g.IntN(2)<<2|g.IntN(2), 3) // q_scale_type, intra_vlc_format, alternate_scan
	g.flag(g.Pulldown && shown%2 == 0)
	g.flag(progressive && !g.Chroma422)
	g.flag(progressive)
	g.put(0, 1)
}
