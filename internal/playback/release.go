package playback

import (
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// grace is how late a frame may be that is on its way and that others depend on, or audio.
	grace = 100 * time.Millisecond
	// markInterval is how often, in running time, a silent stream is marked, so
	// that its sink does not wait for it.
	markInterval = 200 * time.Millisecond
	// silence is how far a stream that plays must lag to count as silent.
	silence = 500 * time.Millisecond
)

// sent is how far one stream of the timeline has been released.
type sent struct {
	next      uint64
	running   time.Duration
	described bool
}

// lastChance returns the running time at which a frame without its base is dropped.
func (s *scheduler) lastChance(e *entry) time.Duration {
	if (e.base.Reference || e.base.Key) && e.parts[0].state == flying {
		return e.due + grace
	}
	return e.due - s.decodeWindow()/2
}

// releasable reports whether the first entry of the queue is as good as it will get.
func (s *scheduler) releasable(e *entry) bool {
	if e.frame == nil {
		return true
	}
	if s.started = s.started || s.startsAt(e); !s.started {
		return s.startupDone()
	}
	if e.prune(); !e.has(wanted) && !e.has(flying) {
		return true
	}
	usable := e.parts[0].state == arrived || e.parts[0].state == lost
	return s.playing && (usable && s.playhead >= e.due-s.decodeWindow() || s.playhead > s.lastChance(e))
}

// release takes the first entry off the queue. It returns nil if there is
// nothing to send for it.
func (s *scheduler) release() *Item {
	e := s.queue[0]
	s.queue[0], s.queue = nil, s.queue[1:]
	switch {
	case e.segment != nil:
		s.segment, s.shift = e.segment, s.shiftFor(e.segment)
		shifted := *e.segment
		shifted.Start, shifted.Stop = shifted.Start+s.shift, shifted.Stop+s.shift
		for i := range s.streams {
			s.streams[i].running = e.segment.Base
		}
		return &Item{Segment: &shifted}
	case e.drain:
		return &Item{Drain: true}
	}
	packets := s.packets(e, s.marks(e))
	if len(packets) == 0 {
		return nil
	}
	return s.itemOf(packets)
}

// shiftFor returns what to add to a segment's times so that all of a list's
// segments end alike. A sink that steps into a new segment keeps the old one's end.
func (s *scheduler) shiftFor(segment *Segment) (shift time.Duration) {
	for _, clip := range s.timeline.Clips {
		if segment.Rate > 0 {
			shift = max(shift, clip.To-segment.Stop)
		} else {
			shift = max(shift, clip.To-segment.Start)
		}
	}
	if len(s.timeline.Clips) == 1 {
		return 0
	}
	return shift
}

func (s *scheduler) itemOf(packets []packet.Packet) *Item {
	for i := range packets {
		if p := &packets[i]; p.Timed() {
			p.PTS, p.DTS = p.PTS+s.shift, p.DTS+s.shift
		}
	}
	return &Item{Packets: packets}
}

// packets appends what has arrived of an entry, and lets the rest expire.
func (s *scheduler) packets(e *entry, dst []packet.Packet) []packet.Packet {
	frame, used := packet.Frame{}, 0
	for i := range e.parts {
		p := &e.parts[i]
		if p.claimed {
			s.held -= p.chunk().Size
		}
		if p.state != arrived || !p.supported(underWay) {
			p.state, p.payload = lost, nil
			continue
		}
		next := packet.Packet{Header: e.base, Payload: p.payload}
		if i > 0 {
			next.Header = e.frame.ChunkHeader(i)
			next.Stream, next.Frame = e.base.Stream, e.base.Frame
		}
		if next.Priority, p.payload, used = p.priority, nil, used+p.chunk().Size; p.isSide() {
			next.PTS, frame.Side = e.base.PTS, &next
		} else {
			frame.Layers = append(frame.Layers, next)
		}
	}
	e.reduced = len(frame.Layers) < e.frame.Stored()
	for _, needed := range e.needs {
		e.reduced = e.reduced || needed.reduced
	}
	e.needs = nil
	s.account(e, len(frame.Layers), used)
	return frame.AppendPackets(dst)
}

func (s *scheduler) account(e *entry, layers, used int) {
	stream, segment := &s.streams[e.base.Stream], s.segment
	if stream.next = e.base.Frame + 1; layers > 0 {
		stream.described = true
		stream.running = max(stream.running, segment.running(e.shown.from), segment.running(e.shown.to))
	}
	video := e.frame.IsVideo()
	if video && e.reduced {
		shift := segment.Position - segment.Start
		s.run.reduced.add(max(e.shown.from, segment.Start)+shift, min(e.shown.to, segment.Stop)+shift)
	}
	s.count(func(stats *Stats) {
		switch stats.BytesUsed += int64(used); {
		case !video:
		case layers == 0:
			stats.Dropped++
		case layers < e.frame.Stored():
			stats.Frames, stats.Reduced = stats.Frames+1, stats.Reduced+1
		default:
			stats.Frames++
		}
	})
}

// marks returns the marks that take the silent streams up to an entry.
func (s *scheduler) marks(e *entry) (marks []packet.Packet) {
	segment := s.segment
	for slot := range s.streams {
		stream, upTo := &s.streams[slot], e.due-silence
		own := slot == int(e.base.Stream)
		audio := !s.timeline.Streams[slot].Codec.IsVideo()
		switch {
		case e.clip.Streams[slot] < 0 || audio && segment.Muted || !own && (segment.KeysOnly || segment.Rate < 0):
			if audio && !stream.described {
				marks = append(marks, s.announce(slot))
			}
			// It stays ahead: a sink that has nothing waiting cannot pause.
			upTo = max(e.due, segment.running(e.shown.from), segment.running(e.shown.to)) + 2*markInterval
		case own && (e.parts[0].state == arrived || segment.Rate < 0):
			continue
		}
		for stream.running < segment.End() && stream.running+markInterval <= upTo {
			stream.running = min(max(stream.running+markInterval, upTo-maxMarks*markInterval), segment.End())
			marks = append(marks, s.mark(slot, segment.at(stream.running)))
		}
	}
	return marks
}

// maxMarks is the most marks for one stream at a time.
const maxMarks = 64

func (s *scheduler) mark(slot int, t time.Duration) packet.Packet {
	return packet.NewMark(packet.Header{Stream: uint8(slot), Frame: s.streams[slot].next, PTS: t})
}

// announce returns an empty frame that describes a silent audio stream, so that
// a demuxer has a pad for it when it is heard.
func (s *scheduler) announce(slot int) packet.Packet {
	description, at := *s.timeline.Streams[slot], s.segment.at(s.segment.Base)
	description.Streams, s.streams[slot].described = len(s.streams), true
	return packet.Packet{Header: packet.Header{
		Priority: packet.Highest, Stream: uint8(slot), Last: true, PTS: at, DTS: at, Layers: 1, Key: true, Discont: true, Description: &description,
	}}
}

// end returns the marks that end the streams.
func (s *scheduler) end() *Item {
	var marks []packet.Packet
	for slot, stream := range s.streams {
		marks = append(marks, s.mark(slot, s.segment.at(stream.running)))
	}
	return s.itemOf(marks)
}
