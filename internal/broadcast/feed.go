package broadcast

import (
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/timeline"
	"github.com/gst-speg/gst-speg/internal/window"
)

// Caps on the recent frames that are kept for viewers. Past one, the oldest go
// even if that leaves no key frame to start at.
const (
	MaxBacklog       = 30 * time.Second
	MaxBacklogBytes  = 64 << 20
	MaxBacklogFrames = 16384
)

// policyWindow is the mapper's window, in frames, for viewers who choose a policy.
const policyWindow = 12

// record is a frame or a mark. All viewers share it, and none modifies it.
type record struct {
	frame       packet.Frame
	items       []window.Item[[]byte]
	description *packet.Description // the one in force
	arrived, at time.Duration
	size        int
	start       bool // a viewer can start here
}

// feed is the recent frames of the stream under one policy.
type feed struct {
	mapper  *mapper.Mapper // nil keeps the priorities that came
	viewers int

	records      []*record
	first        uint64 // the position of records[0] in the whole feed
	bytes        int
	timeline     timeline.Timeline
	descriptions [packet.MaxStreams]*packet.Description
}

func (f *feed) push(now time.Duration, frame packet.Frame) {
	if f.mapper == nil {
		f.append(now, frame)
		return
	}
	frame.Layers = slices.Clone(frame.Layers)
	f.append(now, f.mapper.Push(nil, frame)...)
}

func (f *feed) drain(now time.Duration) {
	if f.mapper != nil {
		f.append(now, f.mapper.Drain(nil)...)
	}
}

func (f *feed) append(now time.Duration, frames ...packet.Frame) {
	for _, frame := range frames {
		r := &record{frame: frame, items: window.Items(&frame), arrived: now}
		for i := range r.items {
			r.at = f.timeline.Place(&r.items[i].Header)
			r.size += r.items[i].Size
		}
		if base := frame.Base(); base != nil {
			if base.Description != nil {
				f.descriptions[frame.Stream] = base.Description
			}
			r.description = f.descriptions[frame.Stream]
			r.start = base.Key && r.description != nil && f.leads(frame.Stream)
		}
		f.records = append(f.records, r)
		f.bytes += r.size
	}
}

// leads reports whether viewers start at a stream's key frames: it is the first
// video stream, or there is none.
func (f *feed) leads(stream uint8) bool {
	video := slices.IndexFunc(f.descriptions[:], func(d *packet.Description) bool { return d != nil && d.Codec.IsVideo() })
	return video < 0 || video == int(stream)
}

// start returns the index of the newest key frame that is backlog old, or else
// of the oldest one. With none it is past the end.
func (f *feed) start(backlog time.Duration) int {
	found := len(f.records)
	for i, r := range f.records {
		old := r.at <= f.records[len(f.records)-1].at-backlog
		if r.start && (old || found == len(f.records)) {
			found = i
		}
		if !old && found < len(f.records) {
			break
		}
	}
	return found
}

// trim forgets the frames that no new viewer starts with, once they have been
// there for long enough to have expired for every present one.
func (f *feed) trim(now time.Duration, c *Config) {
	start, n := f.start(c.Backlog), 0
	for ; n < len(f.records)-1; n++ {
		r := f.records[n]
		wanted := n >= start && f.records[len(f.records)-1].at-r.at <= MaxBacklog || now-r.arrived <= c.Latency+time.Second
		if wanted && f.bytes <= MaxBacklogBytes && len(f.records)-n <= MaxBacklogFrames {
			break
		}
		f.bytes -= r.size
	}
	clear(f.records[:n])
	f.records, f.first = f.records[n:], f.first+uint64(n)
}
