package playback

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// allFramesRate is the highest rate at which every frame is played.
	allFramesRate = 2
	// runSize is how many bytes of neighbouring refinements are given one
	// priority, so that few pages are read for a part of their bytes.
	runSize = 32 << 10
	// packetHeader is about what a chunk's packet adds to its stored size.
	packetHeader = 10
	// maxCredit is how much playing time's worth of unspent bytes is carried on.
	maxCredit = time.Second
)

// prioritise gives a batch's parts their priorities, and gives up those that
// the policy or the budget rule out.
func (p *planner) prioritise(batch []*entry, until time.Duration) {
	p.mapper.Config = p.host.Mapping()
	p.mapper.Config.Speed = p.seek.Rate / allFramesRate
	parts := p.mapParts(batch)
	slices.SortStableFunc(parts, func(a, b *part) int { return cmp.Compare(a.chunk().Offset, b.chunk().Offset) })
	for _, part := range parts {
		part.order, p.order = p.order, p.order+1
	}
	levelRuns(parts)

	for _, part := range parts {
		if part.priority.Level() == packet.LevelNever && !p.essential(part) {
			part.state = lost
		}
	}
	rate := float64(p.host.Settings().Bitrate) / 8
	if s := p.clip.Store; p.segment.KeysOnly {
		affordable := keysBudget * float64(s.Size()) / max((s.End()-s.Start()).Seconds(), 1)
		rate = min(cmp.Or(rate, math.Inf(1)), affordable)
	}
	if p.budget.earn(rate, until); rate > 0 {
		slices.SortFunc(parts, better)
		p.spend(parts)
	}
}

// essential reports whether the first picture has to have a part.
func (p *planner) essential(part *part) bool {
	return part.entry.opening && (p.seek.Exact || part.index == 0)
}

func (p *planner) mapParts(batch []*entry) (parts []*part) {
	frames := make([]packet.Frame, len(batch))
	for i, e := range batch {
		layers := e.layers()
		if len(layers) == 0 {
			continue
		}
		var sizes [packet.MaxLayers]int
		frames[i] = packet.Frame{Stream: e.base.Stream, Number: e.base.Frame, Layers: make([]packet.Packet, len(layers))}
		for j := range layers {
			frames[i].Layers[j].Header, sizes[j] = e.frame.ChunkHeader(j), layers[j].chunk().Size
		}
		if frames[i].Layers[0].Header = e.base; p.segment.KeysOnly {
			mapper.Plain(&frames[i])
		} else {
			p.mapper.PushSized(nil, frames[i], sizes)
		}
	}
	p.mapper.Drain(nil)
	for i, e := range batch {
		for j := range e.parts {
			part := &e.parts[j]
			if parts, part.priority = append(parts, part), packet.Highest; !part.isSide() {
				part.priority = frames[i].Layers[j].Priority
			}
		}
	}
	return parts
}

// levelRuns gives each run of refinements that lie together in the file their
// mean priority, so that they are read or left together. Parts is in the file's order.
func levelRuns(parts []*part) {
	// One that ranks with its base, or never passes, is where the policy wants it.
	free := func(p *part) bool {
		return p.isRefinement() && p.priority < p.entry.parts[0].priority && p.priority.Level() != packet.LevelNever
	}
	for len(parts) > 0 {
		n, size, weighted := 0, 0, 0
		for first := parts[0]; n < len(parts) && size < runSize; n++ {
			p := parts[n]
			if !free(p) || p.index != first.index || p.entry.frame.Level != first.entry.frame.Level {
				break
			}
			size, weighted = size+p.chunk().Size, weighted+p.chunk().Size*int(p.priority)
		}
		for _, p := range parts[:n] {
			p.priority = packet.Priority(weighted / size)
		}
		n = max(n, 1)
		for _, p := range parts[:n] {
			if p.isRefinement() {
				p.priority = min(p.priority, p.entry.parts[p.index-1].priority)
			}
		}
		parts = parts[n:]
	}
}

// budget is the bytes that a cap allows and that are not spent yet.
type budget struct {
	credit float64
	until  time.Duration // the running time that has been paid for
	// given holds the reference frames that were given up. The scheduler owns the
	// entries of earlier batches, so their states cannot be consulted.
	given map[*entry]bool
}

func (b *budget) earn(rate float64, until time.Duration) {
	limit := rate * maxCredit.Seconds()
	b.credit = min(max(b.credit, -limit), limit) + rate*max(until-b.until, 0).Seconds()
	b.until = max(b.until, until)
}

// spend keeps the best parts that the budget pays for, and gives up the rest.
// Audio and the bases of key frames are the stream's floor, and pass regardless.
func (p *planner) spend(parts []*part) {
	b, exhausted := &p.budget, false
	givenBefore := b.given
	b.given = map[*entry]bool{}
	for _, part := range parts {
		e, cost := part.entry, float64(part.chunk().Size+packetHeader)
		floor := !part.isRefinement() && e.frame.IsEntry() || part.isSide()
		if p.segment.KeysOnly {
			floor = part.index == 0 && b.credit > 0
		}
		useless := part.state == lost || part.isRefinement() && e.parts[part.index-1].state == lost ||
			part.index == 0 && slices.ContainsFunc(e.needs, func(needed *entry) bool { return givenBefore[needed] || b.given[needed] })
		exhausted = exhausted || !useless && cost > b.credit
		if !useless && (!exhausted || floor || p.essential(part)) {
			b.credit -= cost
		} else if part.state = lost; part.index == 0 {
			b.given[e] = true
		}
	}
}
