package store

import (
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// longestStretch, times the wanted length, ends a stretch without a key frame.
	longestStretch = 4
	// maxSkew is how long a finished stretch waits for a stream that lags.
	maxSkew = 2 * time.Second
	// heldBytes and heldFrames bound what a writer holds, however the times run.
	heldBytes  = 64 << 20
	heldFrames = MaxStretchFrames / 2
	// Times that go back by more than maxStepBack, or ahead of every stream by
	// more than maxStepAhead, have jumped.
	maxStepBack  = 500 * time.Millisecond
	maxStepAhead = time.Minute
	// maxLeadIn is the most sound that may precede time 0, the first picture.
	maxLeadIn = time.Second
)

// held is a frame whose stretch is not written yet.
type held struct {
	Frame
	payloads [][]byte // by chunk
	size     int
}

// track is the state of one stream in a cutter.
type track struct {
	held        []held
	description *packet.Description
	last        packet.Header // as stored
	end         time.Duration // the latest end of a frame
	shift       time.Duration // from the input's times to the store's
	renumber    uint64
	started     bool
	disposable  uint8 // frames since the last that others depend on
}

// cutter puts streams on one rising timeline and cuts them into stretches.
type cutter struct {
	length        time.Duration
	tracks        []track
	bytes, frames int
	skipped       int64
	now           time.Duration // the latest decoding time of any stream
	shift         time.Duration // of the stream that jumped last
	origin        time.Duration // the earliest time, which the store calls 0
	start         time.Duration // of the next stretch
	fed, begun    bool
}

func (c *cutter) add(frame packet.Frame) {
	var f held
	if base := frame.Base(); base != nil {
		f.Header = packet.Header{
			PTS: base.PTS, DTS: base.DTS, Duration: base.Duration, Layers: max(base.Layers, uint8(len(frame.Layers))), Refs: base.Refs, Motion: base.Motion,
			Key: base.Key, Reference: base.Reference, Orphan: base.Orphan, Discont: base.Discont, Description: base.Description,
		}
	} else if frame.Side != nil {
		f.Header = packet.Header{PTS: frame.Side.PTS, DTS: frame.Side.PTS, Duration: frame.Side.Duration, Layers: 1}
	} else {
		return
	}
	f.Stream, f.Header.Frame = frame.Stream, frame.Number
	t := c.track(&f.Header)
	if f.described = f.Description != nil; f.described {
		t.description = f.Description
	}
	if f.Description = t.description; f.Description == nil {
		c.skipped++
		return
	}
	for _, p := range frame.Layers {
		f.append(p)
		f.cut = p.Cut
	}
	if f.HasSide = frame.Side != nil; f.HasSide {
		f.append(*frame.Side)
	}
	c.align(t, &f.Frame)
	f.Level = t.level(&f.Frame)
	t.held, c.bytes, c.frames = append(t.held, f), c.bytes+f.size, c.frames+1
}

func (f *held) append(p packet.Packet) {
	f.Chunks, f.payloads = append(f.Chunks, Chunk{Distortion: p.Distortion}), append(f.payloads, p.Payload)
	f.size += len(p.Payload)
}

func (c *cutter) track(h *packet.Header) *track {
	streams := int(h.Stream) + 1
	if h.Description != nil {
		streams = max(streams, h.Description.Streams)
	}
	for len(c.tracks) < streams {
		c.tracks = append(c.tracks, track{})
	}
	return &c.tracks[h.Stream]
}

// align makes a frame's number and times continue those before it.
func (c *cutter) align(t *track, f *Frame) {
	fits := func(shift time.Duration) bool {
		dts := f.DTS + shift
		return (!t.started || dts >= t.last.DTS-maxStepBack) && dts <= max(c.now, t.end)+maxStepAhead
	}
	switch {
	case !c.fed:
		c.fed, c.shift, t.shift = true, -f.PTS, -f.PTS
	case t.started && f.Stored() == 0: // a side packet has no decoding time
		f.DTS = t.last.DTS - t.shift
	case t.started && fits(t.shift):
	case fits(c.shift): // another stream jumped first, and this one keeps in step
		t.shift, f.Discont = c.shift, f.Discont || t.started
	default:
		t.shift, f.Discont = max(t.end, c.now)-f.PTS, true
		c.shift = t.shift
	}
	f.PTS, f.DTS = f.PTS+t.shift, f.DTS+t.shift
	if t.started && f.Frame+t.renumber <= t.last.Frame {
		t.renumber = t.last.Frame + 1 - f.Frame
	}
	f.Frame += t.renumber
	t.started, t.last, t.end, c.now = true, f.Header, max(t.end, f.End()), max(c.now, f.DTS)
}

// level puts every other disposable frame in a level of its own, since
// thinning drops them in that order.
func (t *track) level(f *Frame) uint8 {
	switch {
	case f.Key || !f.IsVideo():
		t.disposable = 0
		return 0
	case f.Reference:
		return 1
	}
	t.disposable++
	return 2 + t.disposable%2
}

// lead returns the stream whose key frames begin the stretches: the first
// video stream, or without one the first that has frames.
func (c *cutter) lead() *track {
	i := slices.IndexFunc(c.tracks, func(t track) bool { return t.started && t.description.Codec.IsVideo() })
	if i < 0 {
		i = slices.IndexFunc(c.tracks, func(t track) bool { return t.started })
	}
	return &c.tracks[i]
}

// begin fixes the store's time 0 and the start of the first stretch.
func (c *cutter) begin() {
	c.origin = maxTime
	for _, t := range c.tracks {
		for i := range t.held {
			c.origin = min(c.origin, t.held[i].PTS)
		}
	}
	// A picture that is shown before the first key frame counts if it needs no other.
	c.start = maxTime
	var decodable packet.Ledger
	for _, f := range c.lead().held {
		if f.Stored() > 0 && !f.Orphan && decodable.Admit(&f.Header) {
			c.start = min(c.start, f.PTS)
		}
	}
	if c.start > c.origin+maxLeadIn {
		c.start = c.origin
	}
}

// next returns the next stretch if it is finished, or with all if there is one.
func (c *cutter) next(all bool) (start time.Duration, streams [][]held) {
	full := c.bytes > heldBytes || c.frames >= heldFrames
	if c.frames == 0 || !all && !full && c.now < c.start+c.length {
		return 0, nil
	}
	if !c.begun {
		c.begin()
	}
	lead := c.lead()
	cut, leadFrames, found := c.findCut(lead)
	switch {
	case found && (all || full || c.now >= cut+maxSkew || c.passed(lead, cut)):
	case all || full:
		cut, found = max(c.now, c.start), false
	default:
		return 0, nil
	}
	streams = make([][]held, len(c.tracks))
	for i := range c.tracks {
		t := &c.tracks[i]
		n := slices.IndexFunc(t.held, func(f held) bool { return f.End() > cut })
		if n < 0 || !found {
			n = len(t.held)
		} else if t == lead {
			n = leadFrames
		}
		streams[i], t.held = t.held[:n], slices.Clone(t.held[n:])
		for j := range streams[i] {
			f := &streams[i][j]
			f.PTS, f.DTS, c.bytes, c.frames = f.PTS-c.origin, f.DTS-c.origin, c.bytes-f.size, c.frames-1
		}
	}
	start, c.start, c.begun = c.start-c.origin, cut, true
	return start, streams
}

// findCut returns when the next stretch starts, and how many of the lead's
// frames precede it.
func (c *cutter) findCut(lead *track) (cut time.Duration, frames int, found bool) {
	limit := c.start + longestStretch*c.length
	for i := range lead.held {
		f := &lead.held[i]
		if f.PTS >= limit+c.length {
			return limit, i, true
		}
		if f.IsEntry() && f.PTS >= c.start+c.length || f.PTS >= limit {
			return f.PTS, i, true
		}
	}
	return limit, len(lead.held), c.now >= limit+maxSkew
}

// passed reports whether every stream but the lead has reached a time.
func (c *cutter) passed(lead *track, cut time.Duration) bool {
	for i := range c.tracks {
		if t := &c.tracks[i]; t != lead && (!t.started || t.end <= cut) {
			return false
		}
	}
	return true
}
