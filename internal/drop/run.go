package drop

import (
	"math/bits"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// rank is a priority with a second byte that breaks ties, so that a cut-off can
// fall among packets of equal priority.
type rank int32

// always is the lowest rank of the level that is never dropped.
const always = rank(packet.LevelAlways << 12)

func rankOf(priority packet.Priority, tie uint8) rank { return rank(priority)<<8 | rank(tie) }

func (r rank) priority() packet.Priority { return packet.Priority(r >> 8) }

// run is what the rate control knows of consecutive packets of one frame: in
// decode order, the whole frame.
type run struct {
	at      time.Duration
	packets int
	ranks   [packet.MaxLayers + 1]rank // never rising
	sizes   [packet.MaxLayers + 1]int32
	// unrefined is the size of the packets that are not refinements.
	unrefined int

	stream  uint8
	frame   uint64
	refs    packet.Refs
	hasBase bool
	// key marks a video key frame, where the pattern of sizes starts again.
	key bool
	// doomed says that a prerequisite is gone, so that the run will cost nothing.
	doomed bool
	// cost is what was passed, in seconds at the bitrate of the time.
	cost float64
}

// bytes returns the size of the packets that a cut-off passes.
func (r *run) bytes(cutoff rank) int {
	total := 0
	for i := 0; i < r.packets && r.ranks[i] >= cutoff; i++ {
		total += int(r.sizes[i])
	}
	return total
}

// baseBytes is bytes without the refinements.
func (r *run) baseBytes(cutoff rank) int { return min(r.bytes(cutoff), r.unrefined) }

// outlook is what the rate control expects of one stream's frames.
type outlook struct {
	alive   packet.Ledger // frames that have passed or still may
	lastKey uint64
}

// rank cuts equal reference frames from the end of their group of pictures, and
// spreads the loss of all other equals evenly.
func (o *outlook) rank(h *packet.Header) rank {
	switch {
	case h.Kind == packet.Mark || h.Kind == packet.Side:
		return rankOf(packet.Highest, 255)
	case h.Kind == packet.Base && h.Reference:
		return rankOf(h.Priority, 255-uint8(min(h.Frame-o.lastKey, 255)))
	}
	const goldenRatio = 0x9E3779B97F4A7C15
	return rankOf(h.Priority, uint8(bits.RotateLeft64(h.Frame*goldenRatio, 8)))
}

// review works out whether a run is doomed.
func (o *outlook) review(r *run) {
	if r.hasBase {
		r.doomed = !o.alive.Admit(&packet.Header{Frame: r.frame, Refs: r.refs})
	} else {
		r.doomed = r.ranks[0] < always && !o.alive.Has(r.frame)
	}
}
