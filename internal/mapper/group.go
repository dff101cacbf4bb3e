package mapper

import (
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// maxJump is the widest gap in the frame numbers that is taken for frames
// dropped upstream, and not for a new start.
const maxJump = 4096

// group is the frames from one that needs no other to the next such, in decode order.
type group struct {
	// length counts the frames so far, those dropped upstream included.
	length int
	closed bool
	// offset staggers the group against its neighbours.
	offset float64
	// mapped counts the frames that have their priorities, and spine those of
	// them that are on the spine.
	mapped, spine int
}

// picture is a decodable video frame's place among the others.
type picture struct {
	number    uint64
	pts       time.Duration
	refs      packet.Refs
	reference bool
	motion    packet.Motion
	group     *group
	position  int // in the group
	// anchor says that the frame is shown after all that are decoded before it.
	anchor bool
	// spine says that the rest of the group descends from the frame.
	spine bool
	// counted says that the detail order knows of the frame.
	counted bool
	marked  bool // scratch, for walks along the references
}

// structure follows a stream's groups and dependencies.
type structure struct {
	// view holds the pictures that wait, oldest first.
	view    []*picture
	newest  *picture
	latest  time.Duration // the greatest PTS in the newest group
	groups  uint64
	lengths [4]int // of the latest closed groups
}

func (s *structure) admit(base *packet.Header) *picture {
	p := &picture{number: base.Frame, pts: base.PTS, refs: base.Refs, reference: base.Reference, motion: base.Motion}
	last := s.newest
	follows := last != nil && base.Frame > last.number && base.Frame-last.number <= maxJump
	starts := !follows || base.Key || base.Reference && base.Refs.Len() == 0
	if follows && !base.Discont {
		last.group.length += int(base.Frame-last.number) - 1
	}
	if starts {
		if last != nil {
			last.group.closed = true
			s.lengths[s.groups%uint64(len(s.lengths))] = last.group.length
		}
		p.group, s.latest = &group{offset: stagger(s.groups)}, base.PTS
		s.groups++
	} else {
		p.group = last.group
	}
	p.position, p.anchor = p.group.length, base.PTS >= s.latest
	p.group.length++
	s.latest = max(s.latest, base.PTS)
	s.newest, s.view = p, append(s.view, p)
	return p
}

// lengthOf returns a group's length in frames. One whose end is not in view is
// expected to be like the longest of the last few, since scene cuts end groups
// early; and if it is longer already, to last another second.
func (s *structure) lengthOf(g *group, rate float64) int {
	usual := slices.Max(s.lengths[:])
	switch {
	case g.closed:
		return g.length
	case g.length <= usual:
		return usual
	}
	return g.length + int(rate) + 1
}

// keyShare returns the share of the frames that start a group, around a group
// of the given length.
func (s *structure) keyShare(length int) float64 {
	groups := 1
	for _, other := range s.lengths {
		if other > 0 {
			groups, length = groups+1, length+other
		}
	}
	return float64(groups) / float64(length)
}

// find returns the picture in view that the one at index names at a distance, or nil.
func (s *structure) find(index int, distance uint16) *picture {
	number := s.view[index].number - uint64(distance)
	// Frames dropped upstream bring it nearer than its distance.
	for _, p := range s.view[max(index-int(distance), 0):index] {
		if p.number == number {
			return p
		}
		if p.number > number {
			break
		}
	}
	return nil
}

// findSpine marks the spine of the oldest picture's group, and returns the
// group's pictures in view. The spine is the newest anchor that is a reference,
// and all that it needs. References after it may yet be needed by an anchor to
// come, unless the group has ended.
func (s *structure) findSpine() []*picture {
	g := s.view[0].group
	end := 1
	for end < len(s.view) && s.view[end].group == g {
		end++
	}
	tip := end - 1
	for tip >= 0 && (!s.view[tip].anchor || !s.view[tip].reference) {
		tip--
	}
	for i, p := range s.view[:end] {
		p.spine = i == tip || p.position == 0 || i > tip && p.reference && !g.closed
	}
	for i := end - 1; i > 0; i-- {
		if p := s.view[i]; p.spine {
			for _, distance := range p.refs[:p.refs.Len()] {
				if ref := s.find(i, distance); ref != nil {
					ref.spine = true
				}
			}
		}
	}
	return s.view[:end]
}

// dependents counts the pictures in view that need the oldest, directly or not.
func (s *structure) dependents() int {
	if !s.view[0].reference {
		return 0
	}
	count := 0
	s.view[0].marked = true
	for i := 1; i < len(s.view); i++ {
		p := s.view[i]
		p.marked = false
		for _, distance := range p.refs[:p.refs.Len()] {
			if ref := s.find(i, distance); ref != nil && ref.marked {
				p.marked = true
				count++
				break
			}
		}
	}
	return count
}
