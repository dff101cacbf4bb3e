package spegsrc

import (
	"context"
	"errors"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/edit"
	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/playback"
	"github.com/gst-speg/gst-speg/internal/store"
	"github.com/gst-speg/gst-speg/plugins/internal/mapping"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

// reader is what spegsrc and spegstoreparse share: all but how a timeline is opened.
//
// The lock order is the pipeline's state lock, seekMu, the pad's stream lock, mu.
type reader struct {
	*gstutil.Element
	out    *packetio.Output
	opener func(context.Context) (*edit.Timeline, error)
	// synced says that a sink was last seen to render by the clock.
	synced, playing atomic.Bool
	stopwatch       gstutil.Stopwatch
	// opened is set once the timeline is open, and stays for the stats.
	opened atomic.Pointer[opened]

	// seekMu orders seeks, starting and stopping, and guards these.
	seekMu     sync.Mutex
	session    *session
	lastSeqnum uint32

	mu sync.Mutex
	// request is what is played, in positions on the timeline.
	request  request
	run      *playback.Run
	wake     chan struct{} // closed to stop the task from starting a run
	ending   bool          // the application has asked for EOS
	position time.Duration // of what was pushed last

	stream stream // belongs to the stream lock
}

type opened struct {
	timeline *edit.Timeline
	player   *playback.Player
}

// session lasts from activation to deactivation.
type session struct {
	cancel  context.CancelFunc
	ready   chan struct{} // closed when opening has ended
	err     error         // of opening
	workers sync.WaitGroup
}

func (r *reader) init(e *gstutil.Element, opener func(context.Context) (*edit.Timeline, error), funcs gstutil.PadFuncs) {
	funcs.Event = r.event
	r.Element, r.opener, r.out = e, opener, packetio.NewOutput(e, funcs)
}

// activate opens the timeline beside the task, since a server can be slow.
func (r *reader) activate(active bool) {
	r.interrupt()
	r.seekMu.Lock()
	old := r.session
	if r.session = nil; old != nil {
		old.cancel()
		r.interrupt() // a seek may have come in between
		r.out.Pad.StopTask()
	}
	r.seekMu.Unlock()
	if old != nil {
		old.workers.Wait()
		if o := r.opened.Load(); o != nil {
			o.player.Close()
			_ = o.timeline.Close() // nothing was written
		}
	}
	if active {
		r.begin()
	}
}

func (r *reader) begin() {
	r.seekMu.Lock()
	defer r.seekMu.Unlock()
	ctx, cancel := context.WithCancel(context.Background())
	s := &session{cancel: cancel, ready: make(chan struct{}), err: context.Canceled}
	r.session, r.lastSeqnum, r.stream = s, 0, stream{}
	r.opened.Store(nil)
	s.workers.Add(1)
	r.Go(func() {
		defer s.workers.Done()
		if r.openSession(ctx, s) {
			r.watchPause(ctx)
		}
	})
	r.play(request{Segment: gstutil.NewSegment(gstutil.FormatTime), first: true})
}

func (r *reader) openSession(ctx context.Context, s *session) bool {
	defer close(s.ready)
	timeline, err := r.opener(ctx)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		s.err = gstutil.ErrNotFound.Wrap(err)
	case errors.Is(err, store.ErrNotStore):
		s.err = gstutil.ErrWrongType.Wrap(err)
	case err != nil:
		s.err = gstutil.ErrOpenRead.Wrap(err)
	default:
		s.err = nil
		r.opened.Store(&opened{timeline, playback.NewPlayer(timeline, host{r})})
	}
	return err == nil
}

func (r *reader) ChangeState(from, to gstutil.State, parent func() gstutil.StateResult) gstutil.StateResult {
	if to == gstutil.StatePlaying {
		r.findSinks()
	}
	r.stopwatch.Follow(r.Element, from, to)
	r.playing.Store(to == gstutil.StatePlaying)
	return parent()
}

func (r *reader) findSinks() {
	r.WithPipeline(func(pipeline *gstutil.Object) { r.synced.Store(pipeline.HasSyncedSink()) })
}

func (r *reader) query(q *gstutil.Query) bool {
	o := r.opened.Load()
	switch q.Type() {
	case gstutil.QueryLatency:
		q.SetLatency(gstutil.Latency{Max: gstutil.None})
	case gstutil.QueryDuration, gstutil.QueryPosition, gstutil.QuerySeeking:
		return o != nil && r.answerInTime(q, o.timeline.Duration())
	case gstutil.QueryScheduling, gstutil.QuerySegment:
		return false
	default:
		return r.out.Pad.DefaultQuery(q)
	}
	return true
}

func (r *reader) answerInTime(q *gstutil.Query, duration time.Duration) bool {
	inTime := q.Format() == gstutil.FormatTime
	switch {
	case q.Type() == gstutil.QuerySeeking:
		q.SetSeeking(inTime, duration)
	case !inTime:
		return false
	case q.Type() == gstutil.QueryDuration:
		q.SetDuration(duration)
	default:
		r.mu.Lock()
		defer r.mu.Unlock()
		q.SetPosition(r.position)
	}
	return true
}

func (r *reader) Stats() gstutil.Fields {
	var stats playback.Stats
	var read int64
	if o := r.opened.Load(); o != nil {
		stats = o.player.Stats()
		for _, s := range o.timeline.Stores() {
			read += s.BytesRead()
		}
	}
	return gstutil.Fields{
		"bytes-read": uint64(read), "bytes-used": uint64(stats.BytesUsed), "requests": uint64(stats.Requests),
		"frames": uint64(stats.Frames), "frames-reduced": uint64(stats.Reduced), "frames-dropped": uint64(stats.Dropped),
		"damaged": uint64(stats.Damaged), "link-rate": uint64(stats.LinkRate), "window": stats.Window,
	}
}

// host is a reader as its playback.Player sees it.
type host struct{ *reader }

func (h host) Settings() playback.Settings {
	mode := adapt.Get(h.Element)
	return playback.Settings{
		Bitrate: bitrate.Get(h.Element), MaxWindow: maxWindow.Get(h.Element),
		Realtime: mode == adaptAlways || mode == adaptAuto && h.synced.Load(),
	}
}

func (h host) Mapping() mapper.Config { return mapping.Config(h.Element) }

// Clock is not the pipeline's running time, which bins such as nlecomposition
// and concat shift behind the element's back.
func (h host) Clock() (time.Duration, bool) {
	elapsed, _ := h.stopwatch.Read(h.Element)
	return elapsed, h.playing.Load()
}

func (h host) Warn(err error) {
	h.Element.Warn(gstutil.ErrRead, "%v: playing on without it and what depends on it", err)
}
