// Package mpegcodec turns an MPEG-1 or MPEG-2 video stream into layered packets
// and back. Package layer does that to the slices of one frame; this package
// adds what spans frames: references, timing, headers and repeat pictures.
package mpegcodec

import (
	"encoding/binary"

	"github.com/gst-speg/gst-speg/internal/layer"
	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// A base's payload, where "bytes" is a length and then that many bytes:
//
//	flags  run  [sequence header: bytes]  [matrices: bytes]  bands  band...
//	band:  parts  (headers: bytes)...  modes, literals, quirks: bytes
//	       each plane of the base: bytes
//	       each other plane: its length (but not in the last band)
//
// A refinement's payload is one plane of each band, in order. A side packet's
// is the frame's caption units, then its sequence end code.
const (
	formatMask   = 3
	withSequence = 4
	withMatrices = 8
	runOffset    = 1
)

// minRefinement is the size below which a plane goes into the base, because a
// packet's header would outweigh what dropping it could save.
const minRefinement = 40

// content is what a frame's base and refinements hold.
type content struct {
	format mpeg.Format
	// run is the number of B frames that follow an anchor in decode order.
	run int
	// sequence is the sequence header in force, for a key frame that has none.
	sequence []byte
	// matrices is a matrix extension, for a frame whose matrices come from a
	// frame that it does not depend on.
	matrices []byte
	bands    []band
}

// band is a run of slices that is coded on its own, so that threads can share a frame.
type band struct {
	parts  []layer.Part
	coded  layer.Coded
	report layer.Report
}

func appendBytes(dst, data []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(data))), data...)
}

// marshal returns the payloads of the base and the refinements.
func (c *content) marshal() [][]byte {
	var planeSizes [layer.Planes]int
	size := 2*binary.MaxVarintLen32 + len(c.sequence) + len(c.matrices)
	for i := range c.bands {
		b := &c.bands[i]
		size += len(b.coded.Modes) + len(b.coded.Literals) + len(b.coded.Quirks) + 8*binary.MaxVarintLen32
		for j := range b.parts {
			size += len(b.parts[j].Headers) + binary.MaxVarintLen32
		}
		for plane, data := range b.coded.Planes {
			planeSizes[plane] += len(data)
			size += len(data)
		}
	}
	inBase := 1
	for inBase < layer.Planes && planeSizes[inBase] < minRefinement {
		inBase++
	}
	all := c.appendBase(make([]byte, 0, size), inBase)
	payloads := append(make([][]byte, 0, layer.Planes), all[:len(all):len(all)])
	for plane := inBase; plane < layer.Planes; plane++ {
		start := len(all)
		for i := range c.bands {
			all = append(all, c.bands[i].coded.Planes[plane]...)
		}
		payloads = append(payloads, all[start:len(all):len(all)])
	}
	return payloads
}

func (c *content) appendBase(dst []byte, inBase int) []byte {
	dst = append(dst, byte(c.format), byte(c.run))
	if c.sequence != nil {
		dst[0] |= withSequence
		dst = appendBytes(dst, c.sequence)
	}
	if c.matrices != nil {
		dst[0] |= withMatrices
		dst = appendBytes(dst, c.matrices)
	}
	dst = append(dst, byte(len(c.bands)))
	for i := range c.bands {
		b := &c.bands[i]
		dst = binary.AppendUvarint(dst, uint64(len(b.parts)))
		for j := range b.parts {
			dst = appendBytes(dst, b.parts[j].Headers)
		}
		dst = appendBytes(appendBytes(appendBytes(dst, b.coded.Modes), b.coded.Literals), b.coded.Quirks)
		for plane, data := range b.coded.Planes {
			if plane < inBase {
				dst = appendBytes(dst, data)
			} else if i < len(c.bands)-1 {
				dst = binary.AppendUvarint(dst, uint64(len(data)))
			}
		}
	}
	return dst
}

// payloadReader reads a base's payload. After a failure it gives zeros.
type payloadReader struct {
	data   []byte
	failed bool
}

func (r *payloadReader) number(limit int) int {
	v, n := binary.Uvarint(r.data)
	if r.failed = r.failed || n <= 0 || v > uint64(limit); r.failed {
		return 0
	}
	r.data = r.data[n:]
	return int(v)
}

func (r *payloadReader) bytes() []byte {
	n := r.number(packet.MaxPayload)
	if r.failed = r.failed || n > len(r.data); r.failed {
		return nil
	}
	data := r.data[:n:n]
	r.data = r.data[n:]
	return data
}

// unmarshal reads the layers that came of a frame. The bands' parts have only
// their headers set.
func unmarshal(layers []packet.Packet) (content, error) {
	base, refinements := layers[0], layers[1:]
	inBase := layer.Planes + 1 - int(base.Layers)
	if len(base.Payload) <= runOffset || inBase < 1 || inBase+len(refinements) > layer.Planes {
		return content{}, layer.ErrInvalid
	}
	flags, r := base.Payload[0], payloadReader{data: base.Payload[runOffset+1:]}
	c := content{format: mpeg.Format(flags & formatMask), run: int(base.Payload[runOffset])}
	if flags&withSequence != 0 {
		c.sequence = r.bytes()
	}
	if flags&withMatrices != 0 {
		c.matrices = r.bytes()
	}
	c.bands = make([]band, r.number(maxBands))
	var offsets [layer.Planes]int
	for i := range c.bands {
		b := &c.bands[i]
		b.parts = make([]layer.Part, r.number(min(len(r.data), mpeg.MaxFrameParts)))
		for j := range b.parts {
			b.parts[j].Headers = r.bytes()
		}
		b.coded = layer.Coded{Modes: r.bytes(), Literals: r.bytes(), Quirks: r.bytes(), Planes: make([][]byte, 0, layer.Planes)}
		for range inBase {
			b.coded.Planes = append(b.coded.Planes, r.bytes())
		}
		for n := range layer.Planes - inBase {
			size := -1
			if i < len(c.bands)-1 {
				size = r.number(packet.MaxPayload)
			}
			if n < len(refinements) {
				r.failed = !b.addPlane(&refinements[n], &offsets[n], size) || r.failed
			}
		}
	}
	if r.failed || len(c.bands) == 0 {
		return content{}, layer.ErrInvalid
	}
	return c, nil
}

// addPlane gives the band its share of a refinement: size bytes from *offset,
// or all the rest if size is negative.
func (b *band) addPlane(refinement *packet.Packet, offset *int, size int) bool {
	rest := refinement.Payload[*offset:]
	if size >= 0 && size <= len(rest) {
		rest = rest[:size]
	} else if b.coded.Cut = refinement.Cut; size >= 0 && !refinement.Cut {
		return false
	}
	b.coded.Planes = append(b.coded.Planes, rest)
	*offset += len(rest)
	return true
}
