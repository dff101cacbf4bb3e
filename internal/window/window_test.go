package window

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/flowtest"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
)

var (
	remote = Config{Size: 5 * time.Second, Cushion: 2 * time.Second}
	local  = Config{Size: 5 * time.Second}
	live   = Config{Size: time.Second, Live: true}
)

// simulation runs a window between a source and a link, a millisecond at a time.
type simulation struct {
	Config
	// link gives the link's rate as a share of 1 Mbit/s.
	link func(now time.Duration) float64
	// buffer is how many bytes the sender's socket hides from the window.
	buffer int
	// available gives the time at which the source has a frame; nil is at once.
	available func(dts time.Duration) time.Duration
	// blocking makes the receiver take nothing until its frames have played.
	blocking bool
	// join is when a live receiver starts, with all before it as backlog.
	join time.Duration
}

type outcome struct {
	frames   []packet.Frame
	released []time.Duration
	stats    Stats
	end      time.Duration
	peak     int
}

func steady(share float64) func(time.Duration) float64 {
	return func(time.Duration) float64 { return share }
}

func realTime(dts time.Duration) time.Duration { return dts }

func clip(seconds int) []packet.Frame {
	return flowtest.Mapped(packettest.Video{Count: 30 * seconds}, policy.KeepMotion)
}

func (s simulation) run(t *testing.T, frames []packet.Frame) (o outcome) {
	t.Helper()
	w := Window[[]byte]{Config: s.Config}
	var receiver flowtest.Receiver
	var socket []packet.Packet
	var buffered, credit int
	var busyUntil time.Duration
	if s.join > 0 {
		w.Join(s.join, 0)
	}
	for now := s.join; now == s.join || len(frames) > 0 || !w.Empty() || len(socket) > 0; now += time.Millisecond {
		for ; len(frames) > 0 && !w.Full(); frames = frames[1:] {
			arrived := now
			if s.available != nil {
				if arrived = s.available(frames[0].Base().DTS); arrived > now {
					break
				}
			}
			w.Add(max(arrived, 0), Items(&frames[0]))
		}
		o.peak = max(o.peak, w.queue.Bytes()+w.waitingBytes)
		credit += int(s.link(now) * 125)
		for now >= busyUntil {
			for buffered <= s.buffer {
				item, ok := w.Next(now)
				if !ok {
					break
				}
				socket = append(socket, packetOf(item))
				buffered += socket[len(socket)-1].Size()
			}
			if len(socket) == 0 {
				credit = 0
			}
			if len(socket) == 0 || socket[0].Size() > credit {
				break
			}
			credit, buffered = credit-socket[0].Size(), buffered-socket[0].Size()
			for _, f := range receiver.Push(t, socket[0]) {
				if o.released = append(o.released, now); s.blocking {
					busyUntil = max(busyUntil, f.Base().PTS)
				}
			}
			socket = socket[1:]
		}
		o.end = now
	}
	o.frames, o.stats = receiver.Frames, w.Stats()
	return o
}

// lateness returns how late the latest frame from a time on came, for a receiver
// that started to play with the first.
func (o outcome) lateness(from time.Duration) time.Duration {
	worst := -time.Hour
	for i := range o.frames {
		if at := o.frames[i].Base().DTS - o.frames[0].Base().DTS; at >= from {
			worst = max(worst, o.released[i]-o.released[0]-at)
		}
	}
	return worst
}

func TestWithoutBackPressureNothingIsLost(t *testing.T) {
	frames := clip(20)
	for name, s := range map[string]simulation{
		"file":                    {Config: remote, link: steady(1000)},
		"link that just suffices": {Config: remote, link: steady(1.1)},
		"slow source":             {Config: remote, link: steady(1000), available: func(dts time.Duration) time.Duration { return 3 * dts }},
		"source in bursts":        {Config: remote, link: steady(10), available: func(dts time.Duration) time.Duration { return dts.Truncate(3*time.Second) * 2 }},
		"player in the process":   {Config: local, link: steady(1000), blocking: true},
		"player behind a pipe":    {Config: remote, link: steady(1000), blocking: true, buffer: 64 << 10},
		"live":                    {Config: live, link: steady(2), available: realTime},
	} {
		assert.Equal(t, len(frames), flowtest.Whole(s.run(t, frames).frames), name)
	}
}

func TestAFileRunsAsFastAsTheLinkTakesIt(t *testing.T) {
	assert.Less(t, simulation{Config: remote, link: steady(100)}.run(t, clip(20)).end, time.Second)
}

func TestASqueezeCostsDetailAndNoTime(t *testing.T) {
	steps := func(now time.Duration) float64 { return [...]float64{2, 0.5, 0.3, 2}[min(now/(5*time.Second), 3)] }
	o := simulation{Config: remote, link: steps, buffer: 32 << 10}.run(t, clip(30))
	assert.Equal(t, 900, len(o.frames))
	assert.LessOrEqual(t, o.lateness(0), 40*time.Millisecond)
	assert.Equal(t, 200, flowtest.Whole(o.frames[700:]), "full quality comes back")
}

func TestANarrowLinkFromTheStart(t *testing.T) {
	o := simulation{Config: remote, link: steady(0.5), buffer: 32 << 10}.run(t, clip(30))
	assert.Greater(t, len(o.frames), 895)
	assert.Negative(t, o.lateness(3*time.Second))
	assert.Less(t, o.lateness(0), time.Second)
	assert.InEpsilon(t, 0.5e6*o.end.Seconds(), 8*o.stats.SentBytes, 0.02, "the link is full")
	assert.InDelta(t, 28, o.end.Seconds(), 1.5)
}

func TestWhenTheTopLevelDoesNotFitItSkipsToKeyFrames(t *testing.T) {
	for _, s := range []simulation{{Config: remote}, {Config: live, available: realTime}} {
		s.link = steady(0.01)
		o := s.run(t, clip(60))
		assert.Less(t, o.end, 65*time.Second)
		assert.Less(t, o.peak, 2<<20)
		assert.Greater(t, len(o.frames), 15)
		assert.Less(t, o.lateness(0), 4*time.Second)
	}
}

func TestACutIsSkipped(t *testing.T) {
	cut := func(now time.Duration) float64 {
		if now > 5*time.Second && now < 25*time.Second {
			return 0
		}
		return 1.5
	}
	for _, s := range []simulation{{Config: remote}, {Config: live, available: realTime}} {
		s.link = cut
		o := s.run(t, clip(40))
		assert.Less(t, o.lateness(15*time.Second), 1100*time.Millisecond)
		back := slices.IndexFunc(o.frames, func(f packet.Frame) bool { return f.Base().DTS > 15*time.Second })
		assert.Less(t, o.released[back], 26*time.Second)
	}
}

func TestLiveDelayStaysWithinTheWindow(t *testing.T) {
	swing := func(now time.Duration) float64 { return [...]float64{1.2, 0.25}[now/(2*time.Second)%2] }
	o := simulation{Config: live, link: swing, available: realTime}.run(t, clip(30))
	assert.Equal(t, 900, len(o.frames))
	for i := range o.frames {
		assert.Less(t, o.released[i]-o.frames[i].Base().DTS, live.Size+400*time.Millisecond)
	}
}

func TestABacklogBecomesTheReceiversCushion(t *testing.T) {
	o := simulation{Config: live, link: steady(0.5), available: realTime, join: 3 * time.Second, buffer: 8 << 10}.run(t, clip(30))
	assert.Greater(t, len(o.frames), 850)
	assert.Less(t, o.released[0], 4*time.Second)
	assert.Negative(t, o.lateness(3*time.Second))
}

func TestJoinedStreamsLoseNothing(t *testing.T) {
	frames := slices.Concat(clip(4), clip(4))
	w := Window[[]byte]{Config: remote}
	for i := range frames {
		w.Add(0, Items(&frames[i]))
	}
	var packets []packet.Packet
	for item, ok := w.Next(0); ok; item, ok = w.Next(0) {
		packets = append(packets, packetOf(item))
	}
	assert.Equal(t, len(frames), flowtest.Whole(flowtest.Receive(t, packets)))
}

func TestSkimIsFastAtFirstAndATenthLater(t *testing.T) {
	assert.Zero(t, Skim(0, time.Hour))
	assert.InDelta(t, 0.48, Skim(time.Second, time.Hour).Seconds(), 0.001)
	assert.InDelta(t, 1, (Skim(30*time.Second, time.Hour) - Skim(20*time.Second, time.Hour)).Seconds(), 0.001)
	assert.Equal(t, 5*time.Second, Skim(time.Hour, 5*time.Second))
	assert.InDelta(t, 10, entryTime(13*time.Second, time.Hour).Seconds(), 0.002)
}
