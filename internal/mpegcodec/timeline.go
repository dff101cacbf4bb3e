package mpegcodec

import (
	"math"
	"math/bits"
	"time"

	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/mpeg"
)

const (
	// maxRun caps the B frames that an anchor waits for, and maxRunBytes their size.
	maxRun      = math.MaxUint8
	maxRunBytes = 64 << 20
	// jumpBack is how far back a timestamp must go to be taken for a jump, and
	// not for a mistake.
	jumpBack = time.Second
	// defaultRate stands in for a frame rate that the stream does not give.
	defaultRate = 25
)

// timeline gives frames their times. An anchor is shown after the B frames that
// follow it, and pulldown makes their durations vary, so it waits for them.
// Upstream's times are kept where there are any, and the rest are counted from
// those in field periods.
type timeline struct {
	group []*frame // an anchor, then its B frames
	bytes int
	// expected is how many B frames temporal_reference announces, so that the
	// group need not wait for the next anchor; negative if it does not tell.
	expected  int
	distrust  bool
	reference int // the last anchor's temporal_reference
	anchored  bool

	running    bool
	origin     time.Duration
	fields     int // shown since origin
	sequence   mpeg.Sequence
	last       time.Duration // PTS of the last frame shown
	lastAnchor time.Duration
}

// fieldTime returns the duration of n field periods.
func fieldTime(s *mpeg.Sequence, n int) time.Duration {
	num, den := s.RateNum, s.RateDen
	if num == 0 {
		num, den = defaultRate, 1
	}
	hi, lo := bits.Mul64(uint64(n), uint64(den)*uint64(time.Second))
	t, _ := bits.Div64(hi, lo, 2*uint64(num))
	return time.Duration(t)
}

func (f *frame) fields() int {
	if !f.Picture {
		return 0
	}
	return f.picture.Fields(f.sequence.Progressive)
}

// add takes the next frame, and returns the groups whose times are now set.
func (t *timeline) add(f *frame) (groups [][]*frame) {
	isB := f.picture.Type == mpeg.PictureB
	if len(t.group) > 0 && (!isB || f.stamp.discont) {
		groups = append(groups, t.release())
	}
	if f.isAnchor() {
		t.expect(f)
	} else if len(t.group) == 0 {
		t.expected, t.distrust = 0, t.distrust || isB && t.anchored && !f.stamp.discont
	}
	t.group = append(t.group, f)
	for i := range f.layers {
		t.bytes += len(f.layers[i].Payload)
	}
	if run := len(t.group) - 1; run == t.expected || run == maxRun || t.bytes > maxRunBytes || endsSequence(f.side) {
		groups = append(groups, t.release())
	}
	return groups
}

func (t *timeline) expect(f *frame) {
	reference := f.picture.TemporalReference
	switch {
	case t.distrust:
		t.expected = -1
	case f.sequence.LowDelay:
		t.expected = 0
	case f.Group:
		t.expected = reference
	case t.anchored:
		t.expected = (reference - t.reference - 1) & (mpeg.TemporalReferences - 1)
	default:
		t.expected = -1
	}
	t.reference, t.anchored = reference, true
}

// release sets the times of the group under way, and returns it.
func (t *timeline) release() []*frame {
	group := t.group
	if t.group, t.bytes = nil, 0; len(group) == 0 {
		return nil
	}
	first := group[0]
	shown := append(group[1:len(group):len(group)], first)
	discardUnordered(shown)
	restart := !t.running || first.stamp.discont
	if restart {
		t.start(shown)
	}
	for _, f := range shown {
		t.show(f)
	}
	if base := &first.layers[0]; first.isAnchor() && !first.sequence.LowDelay {
		// An anchor is decoded while the one before it is shown.
		start := shown[0].layers[0].PTS
		if base.DTS = t.lastAnchor; restart || base.DTS >= start || start-base.DTS > jumpBack {
			base.DTS = start - fieldTime(&first.sequence, 2)
		}
	}
	t.lastAnchor = first.layers[0].PTS
	return group
}

// discardUnordered drops presentation times that are really arrival or decoding
// times, which shows when an anchor's is not after those of its B frames.
func discardUnordered(shown []*frame) {
	anchor := &shown[len(shown)-1].stamp
	for _, f := range shown[:len(shown)-1] {
		if anchor.pts != codec.NoTime && f.stamp.pts >= anchor.pts {
			anchor.dts = anchor.pts
			for _, f := range shown {
				f.stamp.pts = codec.NoTime
			}
		}
	}
}

// start sets the clock from the first time that upstream gave, if it gave one.
func (t *timeline) start(shown []*frame) {
	t.running, t.last = true, -math.MaxInt64
	fields := 0
	for _, f := range shown {
		if f.stamp.pts != codec.NoTime {
			t.origin, t.fields = f.stamp.pts-fieldTime(&f.sequence, fields), 0
			return
		}
		fields += f.fields()
	}
	if dts := shown[len(shown)-1].stamp.dts; dts != codec.NoTime {
		t.origin, t.fields = dts, 0
	}
}

func (t *timeline) show(f *frame) {
	if f.sequence.RateNum != t.sequence.RateNum || f.sequence.RateDen != t.sequence.RateDen {
		t.origin, t.fields, t.sequence = t.origin+fieldTime(&t.sequence, t.fields), 0, f.sequence
	}
	if pts := f.stamp.pts; pts != codec.NoTime && (pts > t.last || pts < t.last-jumpBack) {
		t.origin, t.fields = pts, 0
	}
	base := &f.layers[0]
	base.PTS, base.Duration = t.origin+fieldTime(&t.sequence, t.fields), fieldTime(&t.sequence, f.fields())
	base.DTS, t.last = base.PTS, base.PTS
	t.fields += f.fields()
}
