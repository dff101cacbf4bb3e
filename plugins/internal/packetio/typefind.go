package packetio

import (
	"errors"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	typeFindSize = 64 << 10
	// Probabilities. One that starts in the middle yields to a container that holds packets.
	certain, nearlyCertain, possible = 100, 99, 10
)

// TypeFinder recognizes a packet stream, also one that was joined in the middle.
var TypeFinder = &gstutil.TypeFinder{
	Caps:     AnyCaps,
	Rank:     gstutil.RankPrimary,
	HeadSize: typeFindSize,
	Find: func(head []byte) int {
		probability, _ := identify(head)
		return probability
	},
	Details: func(head []byte) gstutil.Fields {
		_, streams := identify(head)
		return gstutil.Fields{"parsed": false, "streams": streams}
	},
}

// identify returns how likely head is to be a packet stream, and how many streams it has.
func identify(head []byte) (probability, streams int) {
	headers, aligned, described := 0, false, false
	for next := 0; next < len(head); headers++ {
		h, at, size, ok := packet.FindHeader(head[next:])
		if !ok {
			break
		}
		aligned = aligned || next+at == 0
		if streams = max(streams, int(h.Stream)+1); h.Description != nil {
			streams, described = max(streams, h.Description.Streams), true
		}
		next += at + size
	}
	if headers == 0 {
		// A later version goes to spegdec, which says what is wrong.
		var newer *packet.VersionError
		if _, _, err := packet.Parse(head); errors.As(err, &newer) && newer.Version == packet.Version+1 {
			return possible, 1
		}
	}
	switch {
	case !described && len(head) < typeFindSize: // the number of streams is not known yet
		return 0, 0
	case aligned:
		return certain, streams
	case headers > 1:
		return nearlyCertain, streams
	}
	return 0, 0
}
