// Package playback reads a timeline with Priority-Progress, at any speed and in
// either direction. A planner lists the frames to play and prioritises their
// chunks from the metadata alone. A scheduler slides a window over that list,
// fetches its best chunks first, and releases each frame, in decode order, when
// it is whole or due. What expires is never read. docs/store.md has the timing.
package playback

import (
	"context"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gst-speg/gst-speg/internal/edit"
	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/packet"
)

const (
	// MinRate and MaxRate bound the magnitude of the playback rate.
	MinRate, MaxRate = 1.0 / 16, 128
	// DefaultMaxWindow is how far the network window usually grows.
	DefaultMaxWindow = 30 * time.Second
	// MaxHeld caps the bytes that are fetched ahead of the next frame.
	MaxHeld = 64 << 20
)

// Settings are the choices that may change during playback.
type Settings struct {
	// Bitrate caps what is read, in bits per second of playback; 0 is no cap.
	Bitrate   uint64
	MaxWindow time.Duration
	// Realtime says that frames are due by the clock. Otherwise each is waited
	// for until it is whole.
	Realtime bool
}

// Host is what a Player needs from its surroundings. Any goroutine may call it.
type Host interface {
	Settings() Settings
	Mapping() mapper.Config
	// Clock returns how long playback has been running, from any origin, and
	// whether it is running now.
	Clock() (elapsed time.Duration, playing bool)
	// Go runs f in a new goroutine.
	Go(f func())
	// Warn reports damage that playback passes over.
	Warn(err error)
}

// Snap says where a seek may move to.
type Snap int

// A seek starts at its very position, or at a key frame near it.
const (
	SnapNone Snap = iota
	SnapBefore
	SnapAfter
	SnapNearest
)

// Seek says what to play.
type Seek struct {
	// Rate is negative for playback from Stop back to Start.
	Rate float64
	// Start and Stop are positions on the timeline.
	Start, Stop time.Duration
	Snap        Snap
	// Patience is how long the first pictures are given to become whole.
	Patience time.Duration
	// Exact asks for the first picture at full quality, whatever that takes.
	Exact             bool
	KeysOnly, NoAudio bool
}

// Segment maps the times of the packets that follow it, as a GstSegment does.
type Segment struct {
	Rate        float64
	Start, Stop time.Duration
	// Position is where Start is on the timeline, and Base is the running time
	// at which the segment begins.
	Position, Base time.Duration
	// KeysOnly and Muted say that only key frames come, and that no audio does.
	KeysOnly, Muted bool
	// Last says that no segment follows.
	Last bool
}

// running returns the running time of t, or that of the nearer end of the segment.
func (s *Segment) running(t time.Duration) time.Duration {
	played := min(max(t, s.Start), s.Stop) - s.Start
	if s.Rate < 0 {
		played = s.Stop - s.Start - played
	}
	return s.Base + scale(played, 1/s.Rate)
}

// at is the inverse of running.
func (s *Segment) at(running time.Duration) time.Duration {
	played := min(scale(running-s.Base, s.Rate), s.Stop-s.Start)
	if s.Rate < 0 {
		return s.Stop - played
	}
	return s.Start + played
}

// End returns the running time at which the segment ends.
func (s *Segment) End() time.Duration { return s.Base + scale(s.Stop-s.Start, 1/s.Rate) }

func scale(d time.Duration, factor float64) time.Duration {
	return time.Duration(float64(d) * math.Abs(factor))
}

// Item is the next thing to send downstream, in the order of its fields.
type Item struct {
	Segment *Segment
	// Packets are those of one frame, and marks for streams that have none.
	Packets []packet.Packet
	// Drain says that the decoder must now give up the pictures that it holds.
	Drain bool
}

// Stats counts what a Player has done.
type Stats struct {
	// Requests counts reads of data, each of one or more ranges.
	Requests int64
	// BytesUsed counts the stored bytes of the chunks that were sent on.
	BytesUsed int64
	// Frames counts the video frames sent on, Reduced those of them that lacked
	// layers, and Dropped those left out.
	Frames, Reduced, Dropped int64
	// Damaged counts the chunks and tables that failed their checksums.
	Damaged int64
	// LinkRate is the estimate of the link, in bits per second.
	LinkRate int64
	// Window is how far ahead of playback chunks are fetched.
	Window time.Duration
}

// Player plays one timeline, one Run at a time.
type Player struct {
	timeline *edit.Timeline
	host     Host
	link     link
	cache    *chunkCache

	mu    sync.Mutex
	stats Stats
}

// NewPlayer returns a player, which must be closed.
func NewPlayer(t *edit.Timeline, host Host) *Player {
	return &Player{timeline: t, host: host, cache: joinCache()}
}

// Close is called once, after the last run is closed. It leaves the timeline
// open and the stats readable.
func (p *Player) Close() {
	p.cache = nil
	leaveCache()
}

// Stats returns the counts so far. Any goroutine may call it.
func (p *Player) Stats() Stats {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.stats
}

func (p *Player) count(update func(*Stats)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	update(&p.stats)
}

func (p *Player) warn(clip *edit.Clip, err error) {
	p.count(func(s *Stats) { s.Damaged++ })
	p.host.Warn(clip.Wrap(err))
}

// Run is playback from one seek on.
type Run struct {
	items  chan Item
	ctx    context.Context
	cancel context.CancelCauseFunc
	// closed ends with Close alone, and ctx also with the last item.
	closed  context.Context
	close   context.CancelFunc
	workers sync.WaitGroup
	host    Host
	reduced spans
	// skipped is running time that passed while the clock stood still.
	skipped, playhead atomic.Int64
}

// Start begins to read. The Run before must have been closed.
func (p *Player) Start(seek Seek) *Run {
	r := &Run{items: make(chan Item), host: p.host}
	r.closed, r.close = context.WithCancel(context.Background())
	r.ctx, r.cancel = context.WithCancelCause(r.closed)
	batches := make(chan []*entry)
	r.spawn(newPlanner(p, r, seek, batches).plan)
	r.spawn(newScheduler(p, r, seek, batches).schedule)
	return r
}

// Warm fetches into the cache what an exact seek starts with, so that the seek
// will not have to wait for a server. It gives up when a run is closed.
func (p *Player) Warm(during *Run, seek Seek) {
	if seek.Rate > 0 {
		seek.Stop = min(seek.Stop, seek.Start+startupSpan)
	} else {
		seek.Start = max(seek.Start, seek.Stop-startupSpan)
	}
	if p.timeline.Between(seek.Start, seek.Start)[0].Store.Latency() == 0 {
		return
	}
	run := (&Player{timeline: p.timeline, host: p.host, cache: p.cache}).Start(seek)
	defer run.Close()
	defer context.AfterFunc(during.closed, run.Close)()
	for err := error(nil); err == nil; {
		_, err = run.Next()
	}
}

// spawn starts a worker, whose error ends the run.
func (r *Run) spawn(work func() error) {
	r.workers.Add(1)
	r.host.Go(func() {
		defer r.workers.Done()
		err := context.Canceled // stands after a panic
		defer func() {
			if err != nil {
				r.cancel(err)
			}
		}()
		err = work()
	})
}

// Next waits for the next item. The error is io.EOF after the last, and
// context.Canceled after Close.
func (r *Run) Next() (Item, error) {
	select {
	case item := <-r.items:
		return item, nil
	case <-r.ctx.Done():
		return Item{}, context.Cause(r.ctx)
	}
}

// Close cancels the reads under way and waits for them. Any goroutine may call it.
func (r *Run) Close() {
	r.close()
	r.workers.Wait()
}

// Reduced reports whether the picture at a position was sent at less than full
// quality, or not at all.
func (r *Run) Reduced(position time.Duration) bool { return r.reduced.has(position) }

// Stepped says that playback has reached a running time while it was paused.
func (r *Run) Stepped(running time.Duration) {
	if ahead := int64(running) - r.playhead.Load(); ahead > 0 {
		r.skipped.Add(ahead)
		r.playhead.Add(ahead)
	}
}
