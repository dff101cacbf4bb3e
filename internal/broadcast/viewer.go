package broadcast

import (
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/window"
)

// Viewer is one receiver's window on a Hub. It costs the hub nothing between
// calls: a viewer who stalls is left behind, and starts again like a new one.
// One goroutine at a time may use it.
type Viewer struct {
	hub  *Hub
	feed *feed

	window    window.Window[[]byte]
	started   bool
	position  uint64 // of the next record to take
	described uint64 // a bit for each stream whose description is on its way
	ended     bool
	fresh     []*record
}

// Update takes in what has been published since the last call.
func (v *Viewer) Update(now time.Duration) {
	joined := v.collect()
	for i, r := range v.fresh {
		arrived := r.arrived
		// A backlog that came in a burst, as a relay's first does, is
		// no jitter of the source's for the window to allow for.
		if newest := v.fresh[len(v.fresh)-1]; joined {
			arrived = min(arrived, newest.arrived-(newest.at-r.at))
		}
		if joined && i == 0 {
			v.window.Join(now, arrived)
		}
		v.window.Add(arrived, v.describe(r))
	}
	clear(v.fresh)
}

// collect takes the new records, and reports whether the viewer starts with them.
func (v *Viewer) collect() (joined bool) {
	v.hub.mu.RLock()
	defer v.hub.mu.RUnlock()
	f, c := v.feed, &v.hub.config
	v.ended, v.fresh = v.hub.ended, v.fresh[:0]
	if joined = !v.started || v.position < f.first; joined {
		start := f.start(c.Backlog)
		if start == len(f.records) {
			return false
		}
		v.started, v.position, v.described = true, f.first+uint64(start), 0
		v.window.Config = window.Config{Live: true, Size: c.Latency}
	}
	v.fresh = append(v.fresh, f.records[v.position-f.first:]...)
	v.position += uint64(len(v.fresh))
	return joined
}

// describe puts the description on a viewer's first audio frame, so that sound
// starts with the picture and not at the stream's next description.
func (v *Viewer) describe(r *record) []window.Item[[]byte] {
	bit := uint64(1) << r.frame.Stream
	if v.described&bit != 0 || r.description == nil {
		return r.items
	}
	v.described |= bit
	if r.description.Codec.IsVideo() {
		return r.items
	}
	items := slices.Clone(r.items)
	items[0].Description = r.description
	return items
}

// Next returns the packet to send now, or false if there is none until the next Update.
func (v *Viewer) Next(now time.Duration) (packet.Packet, bool) {
	item, ok := v.window.Next(now)
	return packet.Packet{Header: item.Header, Payload: item.Value}, ok
}

// Ended reports whether the stream was over at the last Update.
func (v *Viewer) Ended() bool { return v.ended }

// Stats returns what the viewer's window has done.
func (v *Viewer) Stats() window.Stats { return v.window.Stats() }

// Leave frees the viewer's place.
func (v *Viewer) Leave() { v.hub.leave(v.feed) }
