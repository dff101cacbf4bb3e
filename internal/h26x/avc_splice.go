package h26x

import "github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

// renumbering keeps a decoder's counters rising across a hole that ends at a
// recovery point. They are a few bits wide and only an IDR picture resets them,
// so after a long hole a decoder would take new pictures for old ones: it would
// discard them, or predict from the wrong references.
type renumbering struct {
	// frameShift and orderShift are added to each slice's counters.
	frameShift, orderShift int
	// last is the last reference slice, as the decoder saw it.
	last avcSlice
	// ahead is how far the highest order count so far is beyond that of last.
	ahead int
}

// orderStep is the distance in order count between frames, for most encoders
// and for the frames that a decoder makes up to fill a gap in frame_num.
const orderStep = 2

func (a *avc) splice(units [][]byte, broken bool) (changed bool) {
	var s avcSlice
	for i, unit := range units {
		if !avcHasSliceHeader(unit) {
			continue
		}
		next, ok := a.readSlice(unit)
		if !ok {
			continue
		}
		if s.resets && next.bottom != s.bottom {
			a.restart(s)
		}
		if s = next; s.idr {
			a.restart(s)
		} else if broken {
			a.bridge(&s)
		}
		broken = false
		if a.frameShift != 0 || a.orderShift != 0 {
			units[i], changed = a.shift(&s, unit), true
		}
		a.follow(&s)
	}
	if s.resets {
		a.restart(s)
	}
	return changed
}

func (n *renumbering) restart(s avcSlice) {
	s.frameNum.value, s.orderLSB.value = 0, 0
	*n = renumbering{last: s}
}

// bridge chooses the shifts for the key frame after a hole: none if a decoder
// will find its way unaided.
func (n *renumbering) bridge(s *avcSlice) {
	n.frameShift, n.orderShift = 0, 0
	gap := s.frameNum.wrap(s.frameNum.value - n.last.frameNum.value - 1)
	madeUp := min(gap, int(s.sps.MaxNumRefFrames))
	inOrder := s.orderLSB.width == 0 || s.orderLSB.since(n.last.orderLSB.value) > n.ahead+orderStep*madeUp
	if inOrder && s.frameNum.value != n.last.frameNum.value {
		return
	}
	n.frameShift = s.frameNum.wrap(-gap)
	n.orderShift = s.orderLSB.wrap(n.last.orderLSB.value + n.ahead + orderStep - s.orderLSB.value)
}

// shift applies the shifts to s, and returns a copy of its unit to match.
func (n *renumbering) shift(s *avcSlice, unit []byte) []byte {
	s.frameNum.value = s.frameNum.wrap(s.frameNum.value + n.frameShift)
	s.orderLSB.value = s.orderLSB.wrap(s.orderLSB.value + n.orderShift)
	rbsp := h264.EmulationPreventionRemove(unit[1:])
	s.frameNum.put(rbsp)
	s.orderLSB.put(rbsp)
	return appendEscaped(append(make([]byte, 0, len(unit)+1), unit[0]), rbsp)
}

func (n *renumbering) follow(s *avcSlice) {
	distance := s.orderLSB.since(n.last.orderLSB.value)
	if n.ahead = max(n.ahead, distance); s.reference {
		n.last, n.ahead = *s, n.ahead-distance
	}
}
