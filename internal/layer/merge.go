package layer

import (
	"math/bits"

	"github.com/gst-speg/gst-speg/internal/bitio"
	"github.com/gst-speg/gst-speg/internal/mpeg"
)

// maxMergedSize caps a merged frame. Rewriting can make a frame a little larger
// than its source.
const maxMergedSize = 2 * mpeg.MaxFrameSize

// Options make a merged frame smaller than its planes alone would.
type Options struct {
	// Compact leaves out padding and stuffing, also from a frame that is whole.
	Compact bool
	// Quantiser, 1 to 31 on the linear scale, requantises what is finer.
	Quantiser uint8
}

// Merger merges frames. It holds only scratch space, and the zero value is
// ready to use.
type Merger struct {
	options  Options
	tables   *decodeTables
	modes    bitio.Reader
	planes   [Planes]planeReader
	usable   int  // planes
	cut      bool // the last usable plane may end at any macroblock
	exact    bool
	hadTail  bool // the last slice
	literals []byte
	quirks   quirkReader

	picture  *mpeg.Picture
	w        bitio.Writer
	rewriter mpeg.Rewriter
	m        mpeg.Macroblock
	_        apart
}

// Merge returns a frame's bytes: each part's headers, then its slices. With
// every plane and no options they are the bytes that were split. They are
// valid until the next call.
func (g *Merger) Merge(parts []Part, coded Coded, options Options) ([]byte, error) {
	if len(coded.Planes) == 0 || len(coded.Planes) > Planes {
		return nil, ErrInvalid
	}
	g.options, g.tables, g.literals = options, sharedDecodeTables(), coded.Literals
	g.usable, g.cut = len(coded.Planes), coded.Cut
	g.exact = g.usable == Planes && !g.cut && options == Options{}
	g.quirks = quirkReader{data: coded.Quirks}
	g.quirks.advance()
	g.modes.Reset(coded.Modes)
	for i, data := range coded.Planes {
		r := &g.planes[i]
		r.Reset(data)
		r.AllowSpans()
		r.tables, r.plane, r.idle, r.lastCount = g.tables, i, 0, 0
	}
	g.w.Rewind(bitio.State{})
	for i := range parts {
		g.w.Append(parts[i].Headers)
		if g.picture = &parts[i].Picture; !g.part() {
			return nil, ErrInvalid
		}
	}
	for i := range g.usable {
		if g.planes[i].Overrun() {
			return nil, ErrInvalid
		}
	}
	return g.w.Bytes(), nil
}

func (g *Merger) part() bool {
	g.hadTail = false
	for row := 0; g.w.Len() <= maxMergedSize; {
		kind := bits.LeadingZeros64(g.modes.Window())
		g.modes.Pos += uint(kind + 1)
		switch kind {
		case sliceEnd:
			if g.hadTail && !g.exact {
				// A decoder reads a byte past a slice that ends before its row
				// does, and complains if the source had that byte and we do not.
				g.w.AppendZeros(1)
			}
			return true
		case sliceLiteral:
			data, ok := g.literal()
			if !ok {
				return false
			}
			g.w.Append(data)
			g.hadTail = false
			continue
		case sliceNextRow:
			row++
		case sliceSameRow:
		case sliceAnyRow:
			row = g.modes.Int(8)
		default:
			return false
		}
		if !g.picture.Parsable() || !g.slice(byte(row)) {
			return false
		}
	}
	return false
}

func (g *Merger) slice(row byte) bool {
	r, m, p := &g.modes, &g.m, g.picture
	if !g.sliceHeader(row) {
		return false
	}
	m.Stuffing = 0
	for previous := mpeg.MacroblockType(sliceStart); !r.Overrun() && g.w.Len() <= maxMergedSize; {
		symbol := readSymbol(r, g.tables, typeContext(p.Type, previous))
		if symbol == symbolStuffing {
			m.Stuffing++
			continue
		} else if symbol >= symbolEnd {
			return g.sliceTail(symbol)
		}
		m.Type, m.Increment = mpeg.MacroblockType(symbol%symbolSkips), 1
		if symbol >= symbolSkips {
			m.Increment += mpeg.ReadIncrement(r)
		}
		if !p.Allows(m.Type) || !p.ReadModes(r, m) {
			return false
		}
		g.macroblock()
		previous, m.Stuffing = m.Type, 0
	}
	return false
}

func (g *Merger) sliceHeader(row byte) bool {
	r, w := &g.modes, &g.w
	start := r.Pos
	if !g.m.StartSlice(r) {
		return false
	}
	quantiser := g.m.Quantiser
	if !g.exact {
		intra := 0
		if g.picture.Type == mpeg.PictureI {
			intra = 1
		}
		quantiser = reconstructionFor(g.picture, intra, Planes-g.usable, quantiser).quantiser
		quantiser = coarsest(g.picture, quantiser, g.options.Quantiser)
		g.rewriter.Start(g.picture, w, r, quantiser)
	}
	w.Align()
	w.Reserve(int(r.Pos-start)/8 + mpeg.StartCodeSize + 1)
	w.Put(1<<8|uint64(row), 8*mpeg.StartCodeSize)
	w.Put(uint64(quantiser), 5)
	w.Copy(r, start+5, r.Pos)
	return true
}

func (g *Merger) sliceTail(symbol int) bool {
	if !g.exact {
		g.rewriter.End()
	}
	g.hadTail = symbol == symbolEndWithTail
	return symbol == symbolEnd || g.hadTail && g.tail()
}

func (g *Merger) macroblock() {
	m, p := &g.m, g.picture
	m.Coded, m.Quirks = 0, m.Quirks[:0]
	if m.Type&mpeg.Intra != 0 {
		p.ReadDC(&g.modes, m)
	}
	if m.Type.HasBlocks() {
		g.coefficients()
	}
	if g.exact {
		if m.Type.HasBlocks() {
			m.Quirks = g.quirks.macroblock(m.Quirks)
		}
		p.WriteMacroblock(&g.w, &g.modes, m)
		return
	}
	r := reconstructionFor(p, intraIndex(m.Type), Planes-g.usable, m.Quantiser)
	r.apply(m)
	quantiser := coarsest(p, r.quantiser, g.options.Quantiser)
	if quantiser != r.quantiser {
		requantise(p, m, r.quantiser, quantiser)
	}
	g.rewriter.Write(m, quantiser)
}

func (g *Merger) coefficients() {
	m := &g.m
	m.Mask, m.Sign = [mpeg.MaxBlocks]uint64{}, [mpeg.MaxBlocks]uint64{}
	for plane := range g.usable {
		switch r := &g.planes[plane]; {
		case r.idle > 0:
			r.idle--
		case g.cut && plane == g.usable-1 && plane > 0 && r.Left() < 8*maxPlaneMacroblock:
			g.lastOfPlane(r)
		default:
			r.macroblock(m, g.picture.Blocks())
		}
	}
}

// lastOfPlane reads a macroblock near the end of a cut plane, and gives up the
// plane at the first one that is not whole.
func (g *Merger) lastOfPlane(r *planeReader) {
	blocks, coded := g.m.Blocks, g.m.Coded
	if r.macroblock(&g.m, g.picture.Blocks()); r.Overrun() {
		g.m.Blocks, g.m.Coded = blocks, coded
		g.usable, g.cut = g.usable-1, false
	}
}
