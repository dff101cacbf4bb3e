package playback

import (
	"io"
	"time"

	"github.com/gst-speg/gst-speg/internal/window"
)

// The windows, in running time. Each starts at the first picture and grows.
const (
	// decodeWindow is how long before it is due a frame goes to the decoder at the latest.
	firstDecodeWindow, maxDecodeWindow = 80 * time.Millisecond, 400 * time.Millisecond
	// readAhead is how far the network window reaches past the next frame at
	// least, once as much has been played.
	readAhead = time.Second
	// windowStep is how far the network window moves at a time, so that its
	// chunks are read in runs.
	windowStep = 500 * time.Millisecond
	// storageWindow is how far the plan runs ahead of the network window.
	firstStorageWindow, maxStorageWindow = 100 * time.Millisecond, 2 * time.Second
	// tick is how often deadlines are looked at.
	tick = 20 * time.Millisecond
)

// scheduler slides the windows over a plan. One goroutine owns it.
type scheduler struct {
	*Player
	run     *Run
	seek    Seek
	batches <-chan []*entry // nil after the last
	results chan *request

	queue []*entry
	// held counts the bytes of the queue's parts that were requested.
	held           int
	flight, reads  int
	candidates     []*part
	segment        *Segment
	shift          time.Duration // from the segment's times to those sent
	streams        []sent
	planned        time.Duration // when the last entry is due
	keysOnly       bool
	firstRequested time.Time

	// started says that the frames of start-up are out.
	started  bool
	origin   time.Duration // of the host's clock
	playhead time.Duration
	playing  bool
	settings Settings
}

func newScheduler(player *Player, run *Run, seek Seek, batches <-chan []*entry) *scheduler {
	return &scheduler{
		Player: player, run: run, seek: seek, batches: batches, results: make(chan *request),
		streams: make([]sent, len(player.timeline.Streams)),
	}
}

func (s *scheduler) schedule() error {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	var next *Item
	var edge time.Duration
	ended := false
	for changed := true; ; {
		s.readClock()
		for next == nil && len(s.queue) > 0 && s.releasable(s.queue[0]) {
			next = s.release()
		}
		if moved := s.edge(); changed || moved != edge {
			edge = moved
			if s.fetch(edge) {
				continue
			}
		}
		if next == nil && len(s.queue) == 0 && s.batches == nil {
			if ended {
				return io.EOF
			}
			next, ended = s.end(), true
		}
		var items chan<- Item
		var item Item
		if next != nil {
			items, item = s.run.items, *next
		}
		batches := s.batches
		if len(s.queue) > 0 && s.planned > edge+firstStorageWindow+s.grown(maxStorageWindow) {
			batches = nil
		}
		changed = true
		select {
		case items <- item:
			next, changed = nil, false
		case batch, more := <-batches:
			s.enqueue(batch, more)
		case r := <-s.results:
			s.receive(r)
		case <-ticker.C:
		case <-s.run.ctx.Done():
			return nil
		}
	}
}

func (s *scheduler) enqueue(batch []*entry, more bool) {
	if !more {
		s.batches = nil
	}
	for _, e := range batch {
		if s.planned = e.due; e.segment != nil {
			s.keysOnly = e.segment.KeysOnly
		}
	}
	s.queue = append(s.queue, batch...)
}

func (s *scheduler) readClock() {
	elapsed, playing := s.host.Clock()
	if !s.started {
		s.origin = elapsed
	}
	if s.settings = s.host.Settings(); s.settings.Realtime {
		s.playhead, s.playing = elapsed-s.origin+time.Duration(s.run.skipped.Load()), playing
		s.run.playhead.Store(int64(s.playhead))
	} else {
		s.playing = false
	}
}

// grown returns how far a window has grown by skimming. Key frames skim
// nothing, since a viewer soon stops them.
func (s *scheduler) grown(limit time.Duration) time.Duration {
	if s.keysOnly {
		return 0
	}
	return window.Skim(s.playhead, limit)
}

func (s *scheduler) decodeWindow() time.Duration {
	return firstDecodeWindow + window.Skim(s.playhead, maxDecodeWindow-firstDecodeWindow)
}

// edge returns the running time up to which entries are in the network window.
func (s *scheduler) edge() time.Duration {
	if len(s.queue) == 0 {
		return s.planned
	}
	head := s.queue[0].due
	if !s.started {
		return max(startupSpan, head)
	}
	edge := s.playhead + s.decodeWindow() + s.grown(s.settings.MaxWindow)
	// A player's queues would take many seconds of key frames, never to show them.
	if !s.keysOnly || !s.playing {
		edge = max(edge, head+min(head, readAhead))
	}
	if s.playing {
		// However slow the link, the window must hold something that can be in time.
		edge = max(edge, s.playhead+s.decodeWindow()+s.link.wait(s.latency(), minFlight))
	}
	edge = edge.Truncate(windowStep) + windowStep
	s.count(func(stats *Stats) { stats.Window = edge - s.playhead })
	return edge
}

// latency returns that of the store that the next frames come from.
func (s *scheduler) latency() time.Duration {
	for _, e := range s.queue {
		if e.clip != nil {
			return e.clip.Store.Latency()
		}
	}
	return 0
}
