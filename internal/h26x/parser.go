// Package h26x layers H.264 and H.265 in time. Each frame is one packet, whose
// header names the frames that it needs to decode to exactly the same pixels.
// Where the bitstream leaves a doubt, the need is assumed.
package h26x

import (
	"bytes"
	"fmt"
	"hash/crc32"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// class sorts NAL units, in the order in which an access unit has them.
type class uint8

const (
	delimiter class = iota
	videoSet
	sequenceSet
	pictureSet
	content
)

// setID names a parameter set.
type setID struct {
	class class
	id    int
}

// maxSetSize caps a parameter set that is kept to be repeated, in bytes.
const maxSetSize = 1<<16 - 1

// parameterSet is the latest content of a parameter set.
type parameterSet struct {
	unit []byte
	// parent is the set that this one refers to. Its class is delimiter if
	// there is none.
	parent setID
	// inCaps says that a decoder has the set from codec_data.
	inCaps bool
	// sentWith is the number of the last access unit that held this content.
	sentWith uint64
}

// role is a picture's place among the pictures around it.
type role uint8

const (
	// trailing pictures need nothing from before their key frame.
	trailing role = iota
	// closedKey resets the decoder: an IDR or BLA picture.
	closedKey
	// openKey starts decoding without a reset: a CRA picture or an exact
	// recovery point.
	openKey
	// weakKey starts decoding only for want of better: the pictures after it
	// may be inexact for a while, as with intra refresh.
	weakKey
	// closedLeading pictures are shown before their key frame and need nothing
	// older.
	closedLeading
	// openLeading pictures are shown before their key frame and need the frames
	// before it too.
	openLeading
)

// picture is what the headers of one access unit say.
type picture struct {
	role      role
	reference bool
	// layer is the temporal sub-layer.
	layer int
	// switchLayer, if not 0, is the lowest sub-layer whose earlier pictures are
	// needed no more.
	switchLayer int
	// brokenLink says that a key frame's open leading pictures are undecodable.
	brokenLink bool
	// keeps counts the reference frames before a key frame that the pictures
	// after it may still use. It is 0 but in a run of intra pictures.
	keeps int
	// endsSequence says that a decoder starts afresh after this picture.
	endsSequence bool

	// order ranks pictures for display, since the last one with restartsOrder.
	order         int
	restartsOrder bool
	// reorder is how many frames can precede one in decode order and follow it
	// in display order.
	reorder int
	// loneField marks one field of a frame; secondField completes the one before.
	loneField, secondField bool

	// pictureSets lists the picture parameter sets that the slices use.
	pictureSets []int
	// anchor is a slice of this picture if later pictures count on from it.
	anchor []byte
}

// syntax is what differs between H.264 and H.265. Units are never empty.
type syntax interface {
	class(unit []byte) class
	// readSet takes note of a parameter set.
	readSet(unit []byte) (id int, parent setID, ok bool)
	// readPicture takes the next access unit in decode order.
	readPicture(units [][]byte) picture
	// splice takes each access unit on its way to a decoder, after readPicture.
	// broken says that it is an open key frame whose anchor the decoder has not
	// seen. It replaces the units that must change, and reports whether any did.
	splice(units [][]byte, broken bool) bool
}

// parser follows a stream as a decoder would, on either side of the link.
type parser struct {
	syntax
	codec   packet.Codec
	framing framing
	sets    map[setID]*parameterSet
	// count is the number of access units read; units are those of the last.
	count uint64
	units [][]byte
	// anchor identifies the picture that the next one counts on from, or is 0.
	// It goes by content, since stores and play-lists renumber frames.
	anchor uint32
}

// configure adopts a stream's caps. Parameter sets outlive a change of caps.
func (p *parser) configure(d *packet.Description) error {
	if d.Codec != packet.H264 && d.Codec != packet.H265 {
		return fmt.Errorf("%v is neither H.264 nor H.265", d.Codec)
	}
	framing, units, err := configuration(d)
	if err != nil {
		return err
	}
	if d.Codec != p.codec {
		*p = parser{syntax: &avc{}, codec: d.Codec, sets: map[setID]*parameterSet{}, count: p.count}
		if d.Codec == packet.H265 {
			p.syntax = &hevc{}
		}
	}
	p.framing = framing
	for _, set := range p.sets {
		set.inCaps = false
	}
	for _, unit := range units {
		if set, _ := p.keepSet(unit); set != nil {
			set.inCaps = true
		}
	}
	return nil
}

// keepSet remembers unit if it is a parameter set, and reports whether its
// content is new.
func (p *parser) keepSet(unit []byte) (set *parameterSet, changed bool) {
	class := p.class(unit)
	if class == delimiter || class == content || len(unit) > maxSetSize {
		return nil, false
	}
	id, parent, ok := p.readSet(unit)
	if !ok {
		return nil, false
	}
	if set = p.sets[setID{class, id}]; set != nil && bytes.Equal(set.unit, unit) {
		return set, false
	}
	set = &parameterSet{unit: bytes.Clone(unit), parent: parent}
	p.sets[setID{class, id}] = set
	return set, true
}

// anchorBytes covers a slice's header and the start of its data.
const anchorBytes = 256

// read takes the next access unit.
func (p *parser) read(data []byte) (pic picture, intact bool) {
	p.count++
	p.units, intact = p.framing.split(p.units[:0], data)
	for _, unit := range p.units {
		if set, _ := p.keepSet(unit); set != nil {
			set.sentWith = p.count
		}
	}
	pic = p.readPicture(p.units)
	if pic.endsSequence {
		p.anchor = 0
	} else if pic.anchor != nil {
		p.anchor = crc32.ChecksumIEEE(pic.anchor[:min(len(pic.anchor), anchorBytes)]) | 1
	}
	return pic, intact
}
