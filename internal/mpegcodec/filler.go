package mpegcodec

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// maxFill caps the frames that one hole is filled with. A longer hole is a
// break in the stream.
const maxFill = 1 << 12

// filler stands in for missing frames: with a repeat picture if fill is set or
// the frame had captions, and else with a gap.
//
// The frames missing right after an anchor are its B frames, and become B
// pictures. Any more were lost with an anchor, so none of them is left to
// reorder around, and they become P pictures.
type filler struct {
	fill        bool
	description *packet.Description

	active   bool   // there is an anchor to repeat
	next     uint64 // the first frame that is not accounted for
	sequence mpeg.Sequence
	captions []caption
	pace     time.Duration // the mean duration of a frame

	anchor slot
	// previous is the last slot before the anchor that was accounted for.
	previous slot
	// forward says that the anchor's B frames may repeat the anchor before it,
	// and backward that they may be shown at all.
	forward, backward bool
	runLeft           int
	lastB             []byte // the latest B frame shown since the anchor
}

type caption struct {
	pts  time.Duration
	data []byte
}

// slot is a frame's place on the display.
type slot struct {
	pts, end  time.Duration
	reference int
	// topNext says that the frame after this one starts with a top field.
	topNext bool
}

func slotOf(p *merged) slot {
	top := p.picture.TopFieldFirst != p.picture.RepeatFirstField || p.picture.Structure == mpeg.TopField
	return slot{p.PTS, p.PTS + p.Duration, p.picture.TemporalReference, top}
}

// add appends a picture, and what stands in for the frames missing before it.
func (f *filler) add(dst []codec.Picture, p *merged) []codec.Picture {
	if p.Discont || p.number < f.next || p.number-f.next > maxFill {
		f.stop()
	}
	missing := int(p.number - f.next)
	f.next = p.number + 1
	if f.pace += (p.Duration - f.pace) / 4; !f.active {
		f.pace = p.Duration
	}
	switch {
	case p.isAnchor():
		return f.addAnchor(dst, p, missing)
	case f.active && missing < f.runLeft:
		dst = f.fillRun(dst, missing, p.PTS, p.Data)
		f.runLeft, f.previous, f.lastB = f.runLeft-1, slotOf(p), p.Data
	}
	return append(dst, p.Picture)
}

func (f *filler) addAnchor(dst []codec.Picture, p *merged, missing int) []codec.Picture {
	start := len(dst)
	if f.active {
		dst = f.fillTail(dst, missing, p.PTS, p.run)
	}
	// A decoder holds an anchor back until the next one comes. A gap that
	// overtook it would make a sink wait, and the held picture late.
	dst = append(dst, p.Picture)
	slices.SortStableFunc(dst[start:], func(a, b codec.Picture) int { return cmp.Compare(min(len(b.Data), 1), min(len(a.Data), 1)) })

	f.previous, f.anchor = f.anchor, slotOf(p)
	if !f.active {
		f.previous = slot{end: p.PTS - time.Duration(p.run)*p.Duration, topNext: p.picture.TopFieldFirst}
	}
	f.previous.reference = p.picture.TemporalReference - p.run - 1
	f.forward, f.backward = f.active && !p.ClosedGroup, f.active || p.ClosedGroup
	f.active, f.runLeft, f.lastB, f.sequence = !p.orphan, p.run, nil, p.sequence
	return dst
}

// passTo accounts for the frames before number, where it is clear what they were.
func (f *filler) passTo(dst []codec.Picture, number uint64) []codec.Picture {
	missing := number - f.next
	if !f.active || number < f.next || missing > maxFill || int(missing) < f.runLeft {
		return dst
	}
	if !f.fill && len(f.captions) == 0 {
		return dst // gaps wait for the next anchor
	}
	f.next = number
	return f.fillTail(dst, int(missing), f.anchor.end+time.Duration(int(missing)-f.runLeft)*f.pace, 0)
}

// endSequence appends the sequence end code of a missing frame, without which
// a decoder would keep its last picture.
func (f *filler) endSequence(dst []codec.Picture, number uint64) []codec.Picture {
	dst = f.passTo(dst, number)
	f.stop()
	if last := len(dst) - 1; last >= 0 && dst[last].Repeat {
		dst[last].Data = append(dst[last].Data, sequenceEnd...)
		return dst
	}
	end := codec.Chunk{Data: sequenceEnd, PTS: f.anchor.end, DTS: f.anchor.end}
	return append(dst, codec.Picture{Chunk: end, Description: f.description})
}

// stop forgets the anchor: nothing is filled until the next one.
func (f *filler) stop() { f.active, f.captions = false, nil }

func (f *filler) keepCaptions(pts time.Duration, data []byte) {
	if f.active && len(data) > 0 && len(data) <= maxCaptions && len(f.captions) < maxFill {
		at, _ := slices.BinarySearchFunc(f.captions, pts, func(c caption, pts time.Duration) int { return cmp.Compare(c.pts, pts) })
		f.captions = slices.Insert(f.captions, at, caption{pts, data})
	}
}

// fillRun stands in for n of the anchor's B frames, which end at until. following
// is the B frame that comes after them, if one does.
func (f *filler) fillRun(dst []codec.Picture, n int, until time.Duration, following []byte) []codec.Picture {
	if n > 0 && (until-f.previous.end).Abs() > time.Duration(n)*jumpBack { // they were decoded after the jump
		f.previous.end = until - time.Duration(n)*fieldTime(&f.sequence, 2)
	}
	for ; n > 0; n-- {
		picture, repeat := f.advance(&f.previous, until, n)
		repeat.Type, picture.DTS = mpeg.PictureB, picture.PTS
		f.runLeft--
		// Showing the earlier anchor after a B frame, or the later one before
		// it, would step back in time.
		switch {
		case !picture.Repeat || !f.backward:
			picture.Repeat = false
		case f.lastB == nil && f.forward:
			picture.Data = repeat.Encode(&f.sequence)
		case following == nil:
			repeat.Backward = true
			picture.Data = repeat.Encode(&f.sequence)
		case f.lastB != nil:
			picture.Data = repeat.Copy(f.lastB)
		default:
			picture.Data = repeat.Copy(following)
		}
		dst = append(dst, picture)
	}
	return dst
}

// fillTail stands in for the missing frames up to the next anchor, which is
// shown at until, after run B frames of its own.
func (f *filler) fillTail(dst []codec.Picture, missing int, until time.Duration, run int) []codec.Picture {
	inRun := min(missing, f.runLeft)
	dst = f.fillRun(dst, inRun, f.anchor.pts, nil)
	for left := missing - inRun; left > 0; left-- {
		dts := f.anchor.pts
		picture, repeat := f.advance(&f.anchor, until, left+run)
		if repeat.Type, picture.DTS = mpeg.PictureP, dts; f.sequence.LowDelay {
			picture.DTS = picture.PTS
		}
		if picture.Repeat {
			picture.Data = repeat.Encode(&f.sequence)
		}
		dst = append(dst, picture)
	}
	f.runLeft = 0
	return dst
}

// advance moves s on to the first of n slots that end at until. It returns the
// picture for it without data, flagged Repeat if it should get some.
func (f *filler) advance(s *slot, until time.Duration, n int) (codec.Picture, mpeg.Repeat) {
	duration, fields := f.slotDuration((until-s.end)/time.Duration(n), n == 1)
	repeat := mpeg.Repeat{TemporalReference: s.reference + 1, TopFieldFirst: s.topNext, RepeatFirstField: fields > 2}
	if f.sequence.Progressive {
		repeat.TopFieldFirst = fields > 4
	}
	*s = slot{s.end, s.end + duration, s.reference + 1, s.topNext != repeat.RepeatFirstField}
	for ; len(f.captions) > 0 && f.captions[0].pts < s.pts+duration/2; f.captions = f.captions[1:] {
		repeat.UserData = append(repeat.UserData, f.captions[0].data...)
	}
	return codec.Picture{
		Chunk:  codec.Chunk{PTS: s.pts, Duration: duration},
		Repeat: f.fill || repeat.UserData != nil, Description: f.description,
	}, repeat
}

// slotDuration rounds an even share of a hole to the fields that a picture can
// be shown for, so that pulldown keeps its cadence.
func (f *filler) slotDuration(share time.Duration, last bool) (duration time.Duration, fields int) {
	if share <= 0 || share > jumpBack {
		return fieldTime(&f.sequence, 2), 2 // the timestamps jumped
	}
	step, most := 1, 3
	if f.sequence.Format == mpeg.FormatMPEG1 {
		most = 2
	} else if f.sequence.Progressive {
		step, most = 2, 6
	}
	fields = step * int(math.Round(float64(share)/float64(fieldTime(&f.sequence, step))))
	switch {
	case fields < 2 || fields > most: // the container's rate is not the stream's
		return share, 2
	case last || (share-fieldTime(&f.sequence, fields)).Abs() < time.Millisecond:
		return share, fields
	}
	return fieldTime(&f.sequence, fields), fields
}
