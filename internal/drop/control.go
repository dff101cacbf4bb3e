package drop

import (
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// The rate control counts bytes as the seconds that they take at the bitrate,
// which keeps its books valid when the bitrate changes.
const (
	// span is the stretch of stream time over which the bitrate holds.
	span = 4 * time.Second
	// maxDebt bounds what is made up for later, in seconds, of a stretch that was
	// too thin for the bitrate or whose highest level alone exceeded it.
	maxDebt = 0.4
	// keyReserve is the room that a sparing leaves in a span, in key frames.
	keyReserve = 2
)

// control holds a bitrate with as steady a cut-off as it can. For each frame it
// plays the next seconds through, as far as they are held and from there on as
// a repeat of the latest ones, and searches for the cut-off that spends the
// budget and keeps every span within the tolerance.
type control struct {
	runs    []run // the decided ones of the latest span or more, then the waiting ones
	decided int
	end     time.Duration // of the newest frame
	ended   bool
	streams []*outlook

	limited bool          // a bitrate was in force for the latest run
	since   time.Duration // from when
	debt    float64       // spent beyond the bitrate, up to the start of the latest run
	paidTo  time.Duration
	thin    time.Duration // when the stream last had too little to offer
	cutoff  rank

	forecast forecast
}

func (c *control) waiting() []run { return c.runs[c.decided:] }

// begin starts a run.
func (c *control) begin() {
	if len(c.runs) == cap(c.runs) {
		old := max(0, c.decided-MaxHeldFrames)
		for old < c.decided && c.runs[old].at < c.paidTo-2*span {
			old++
		}
		c.runs = slices.Grow(slices.Delete(c.runs, 0, old), len(c.runs)/4)
		c.decided -= old
	}
	c.runs = append(c.runs, run{})
}

// offer adds a packet to the newest run.
func (c *control) offer(h *packet.Header, size int, at, end time.Duration) {
	for int(h.Stream) >= len(c.streams) {
		c.streams = append(c.streams, new(outlook))
	}
	stream, r := c.streams[h.Stream], &c.runs[len(c.runs)-1]
	r.at, r.stream, r.frame, c.end = at, h.Stream, h.Frame, end
	if h.Kind == packet.Base {
		r.hasBase, r.link = true, h.Reference && h.Layers <= 1
		if !h.Orphan {
			r.refs = h.Refs
		}
		if h.Key {
			stream.lastKey, stream.keySize, stream.keys = h.Frame, size, [2]time.Duration{at, stream.keys[0]}
			r.key = h.Description != nil && h.Description.Codec.IsVideo()
		}
	}
	r.ranks[r.packets], r.sizes[r.packets] = stream.rank(h), int32(size)
	if h.Kind != packet.Refinement {
		r.unrefined += size
	}
	if r.packets > 0 {
		r.ranks[r.packets] = min(r.ranks[r.packets], r.ranks[r.packets-1])
	}
	if r.packets++; r.packets == 1 || h.Kind == packet.Base {
		stream.review(r)
	}
}

// lose notes that the base of the oldest waiting run was dropped.
func (c *control) lose(base *packet.Header) {
	stream := c.streams[base.Stream]
	stream.alive.Set(base.Frame, false)
	if waiting := c.waiting(); !waiting[0].doomed {
		for i := 1; i < len(waiting); i++ {
			if waiting[i].stream == base.Stream {
				stream.review(&waiting[i])
			}
		}
	}
}

// plan returns the cut-off for the oldest waiting run, which is at least floor,
// and the bytes that its first packet below the cut-off may take. If open is
// set, the newest run is incomplete.
func (c *control) plan(floor rank, bitrate uint64, open bool) (cutoff rank, allowance int) {
	head := &c.runs[c.decided]
	if bitrate == 0 {
		return floor, 0
	}
	if !c.limited {
		c.since, c.paidTo, c.thin, c.debt = head.at, head.at, head.at-span, 0
	}
	if c.debt -= (head.at - c.paidTo).Seconds(); c.debt < -maxDebt {
		c.debt = -maxDebt
		if c.cutoff <= floor {
			c.thin = head.at
		}
	}
	if head.doomed || head.ranks[head.packets-1] >= always {
		return max(floor, c.cutoff), 0
	}
	c.forecast.build(c, float64(bitrate)/8, open)
	c.cutoff = c.forecast.search(floor)
	if c.cutoff > floor && head.link && c.streams[head.stream].overdrawn() {
		return always, 0
	}
	if head.ranks[head.packets-1] < c.cutoff && c.spares(head, float64(bitrate)/8) {
		return c.cutoff, head.unrefined
	}
	marginal := head.bytes(c.cutoff-1) - head.bytes(c.cutoff)
	if c.cutoff == floor || marginal == 0 {
		return c.cutoff, 0
	}
	if c.forecast.breach(c.cutoff-1) < c.forecast.breach(c.cutoff) && head.bytes(c.cutoff) == 0 {
		return c.cutoff, marginal // a base cannot be cut, and losing it is the greater error
	}
	return c.cutoff, c.forecast.room(c.cutoff, marginal)
}

// spares reports whether to pass a reference frame from below the cut-off. Its
// loss would freeze the picture until a distant key frame, so it may use the
// budget of that time.
func (c *control) spares(head *run, bytesPerSecond float64) bool {
	stream := c.streams[head.stream]
	wait, long := stream.untilKey(head.at, c.end)
	if c.ended && stream.keys[0] <= head.at {
		wait = c.end - head.at
	}
	cost := float64(head.unrefined) / bytesPerSecond
	return head.link && long && c.debt+cost <= wait.Seconds() && stream.spent+cost <= stream.share() &&
		c.forecast.affords(head.unrefined+keyReserve*stream.keySize)
}

// settle records what was passed of the oldest waiting run.
func (c *control) settle(bytes int, bitrate uint64) {
	head := &c.runs[c.decided]
	c.decided++
	c.paidTo = head.at
	if c.limited = bitrate != 0; c.limited {
		head.cost = 8 * float64(bytes) / float64(bitrate)
		stream := c.streams[head.stream]
		if stream.spent += head.cost; head.key {
			stream.spent = head.cost
		}
		mandatory := min(8*float64(head.bytes(always))/float64(bitrate), head.cost)
		c.debt = max(c.debt, min(c.debt+mandatory, maxDebt)) + head.cost - mandatory
	}
}
