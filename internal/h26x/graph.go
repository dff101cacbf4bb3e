package h26x

import (
	"math"
	"slices"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// chains is the number of sub-layers that are told apart; higher ones share the
// last chain. An open leading picture names the end of each, and its key frame.
const chains = packet.MaxRefs - 1

// graph turns pictures' roles into references between frames. The reference
// frames of a sub-layer form a chain, and a frame needs the ends of the chains
// up to its own. The zero value waits for a key frame.
type graph struct {
	// ends lists the end of each chain, lowest sub-layer first.
	ends []chainEnd
	// closedLead and openLead are what each kind of leading picture needs. An
	// empty openLead means that the frames before the key frame are unknown.
	closedLead uint64
	openLead   []uint64
	// kept lists the frames that the next trailing picture needs from before its
	// key frame.
	kept []uint64
}

type chainEnd struct {
	frame uint64
	chain int
}

// link sets the header's Key, Reference, Orphan and Refs.
func (g *graph) link(h *packet.Header, pic *picture) {
	started := len(g.ends) > 0
	h.Reference = pic.reference
	var needs []uint64
	switch {
	case pic.role == closedKey || pic.role == openKey || pic.role == weakKey && !started:
		h.Key, h.Reference = true, true
		if g.openLead = nil; pic.role == openKey && !pic.brokenLink {
			g.openLead = g.upTo(chains)
		}
		g.kept = nil
		for back := range min(uint64(pic.keeps), h.Frame) {
			g.kept = append(g.kept, h.Frame-1-back)
		}
		g.ends, g.closedLead = append(g.ends[:0], chainEnd{frame: h.Frame}), h.Frame
	case !started || pic.role == openLeading && len(g.openLead) == 0:
		h.Orphan, h.Reference = true, false
	case pic.role == closedLeading:
		if needs = []uint64{g.closedLead}; pic.reference {
			g.closedLead = h.Frame
		}
	case pic.role == openLeading:
		if needs = append([]uint64{g.closedLead}, g.openLead...); pic.reference {
			g.openLead = []uint64{h.Frame}
		}
	default:
		needs = g.trail(h.Frame, pic)
	}
	for i, frame := range needs[:min(len(needs), packet.MaxRefs)] {
		h.Refs[i] = uint16(min(h.Frame-frame, math.MaxUint16))
	}
}

func (g *graph) trail(frame uint64, pic *picture) (needs []uint64) {
	chain := min(pic.layer, chains-1)
	if pic.switchLayer > 0 {
		g.ends = slices.DeleteFunc(g.ends, func(end chainEnd) bool { return end.chain >= pic.switchLayer })
	}
	needs = append(g.upTo(chain), g.kept...)
	if pic.reference {
		g.kept = nil
		i, found := slices.BinarySearchFunc(g.ends, chain, func(end chainEnd, chain int) int { return end.chain - chain })
		if !found {
			g.ends = slices.Insert(g.ends, i, chainEnd{chain: chain})
		}
		g.ends[i].frame = frame
	}
	return needs
}

// upTo returns the ends of the chains up to one, but for those that another
// of them needs anyway.
func (g *graph) upTo(chain int) (frames []uint64) {
	for _, end := range slices.Backward(g.ends) {
		if end.chain <= chain && (len(frames) == 0 || end.frame > frames[len(frames)-1]) {
			frames = append(frames, end.frame)
		}
	}
	return frames
}
