// Package drop decides which packets to leave out of a stream, by a priority
// threshold or to meet a bitrate, without changing their order.
package drop

import "github.com/gst-speg/gst-speg/internal/packet"

// Gate passes packets by priority, and never one whose prerequisites it has not
// passed. It takes several streams, in decode or priority order, and decides at
// once. The zero value is ready to use.
type Gate struct {
	streams []*passed
}

// passed records, layer by layer, the frames of one stream that went through.
type passed struct {
	layers [packet.MaxLayers]packet.Ledger
	edge   uint64
}

// Cutoff returns the lowest priority that a threshold of 0 to 15 passes.
func Cutoff(threshold int) packet.Priority {
	return packet.Priority(min(max(threshold, 0), packet.LevelAlways) << 4)
}

// Pass reports whether a packet goes through when the lowest priority wanted is
// cutoff. Marks and side packets always do, and so does all of the highest
// level that can be used.
func (g *Gate) Pass(h *packet.Header, cutoff packet.Priority) bool {
	return g.admit(h, h.Priority >= min(cutoff, Cutoff(packet.LevelAlways)))
}

func (g *Gate) admit(h *packet.Header, wanted bool) bool {
	for int(h.Stream) >= len(g.streams) {
		g.streams = append(g.streams, nil)
	}
	s := g.streams[h.Stream]
	if s == nil || h.Kind != packet.Refinement && h.Frame < s.edge { // the numbering starts again
		s = new(passed)
		g.streams[h.Stream] = s
	}
	s.edge = max(s.edge, h.Edge())
	switch h.Kind {
	case packet.Base:
		wanted = wanted && (h.Orphan || s.layers[0].Decodable(h))
	case packet.Refinement:
		wanted = wanted && s.layers[h.Layer-1].Has(h.Frame)
	default:
		return true
	}
	s.layers[h.Layer].Set(h.Frame, wanted && !h.Cut)
	return wanted
}
