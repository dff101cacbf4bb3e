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
	// link marks a reference frame that has no refinements to give up instead.
	link bool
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

// longGOP is the length beyond which a forecast sees too few groups of pictures
// to place the cut among their reference frames.
const longGOP = 1500 * time.Millisecond

// outlook is what the rate control expects of one stream's frames.
type outlook struct {
	alive   packet.Ledger // frames that have passed or still may
	lastKey uint64
	keySize int
	spent   float64 // since the latest key frame that was decided, in seconds
	// keys are the times of the latest two key frames, the newest first.
	keys [2]time.Duration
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

// untilKey returns how long after a time the next key frame is expected, and
// whether the group of pictures is a long one. newest is as far as is known.
func (o *outlook) untilKey(at, newest time.Duration) (wait time.Duration, long bool) {
	length, age := o.keys[0]-o.keys[1], newest-o.keys[0]
	if o.keys[0] > at {
		return o.keys[0] - at, length > longGOP
	}
	if age >= length { // nothing tells when: the longer it has lasted, the longer it will
		length = max(3*age, longGOP+1)
	}
	return o.keys[0] + length - at, length > longGOP
}

// share returns what one group of pictures may spend, in seconds, so that all
// that start within a span get the same.
func (o *outlook) share() float64 {
	length := o.keys[0] - o.keys[1]
	if length <= 0 {
		return span.Seconds()
	}
	return span.Seconds() / float64((span+length-1-rounding)/length)
}

// overdrawn reports whether a long group of pictures has spent more than its
// time. The next would get that much less, and so would every second one.
func (o *outlook) overdrawn() bool {
	length := o.keys[0] - o.keys[1]
	return length > longGOP && length < span && o.spent > length.Seconds()
}
