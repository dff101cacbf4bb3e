package main

import (
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/go-gst/go-gst/gst"

	"github.com/gst-speg/gst-speg/internal/playback"
	"github.com/gst-speg/gst-speg/internal/playlist"
)

const (
	// settleTimeout is how long a step waits for the picture that it starts from.
	settleTimeout = 10 * time.Second
	// stepsPerSeek bounds how far steps take the video ahead of the paused audio,
	// whose queue would fill and block both.
	stepsPerSeek = 12
	// formatBuffers is GST_FORMAT_BUFFERS, which the binding lacks.
	formatBuffers gst.Format = 4
)

// player navigates with standard seek and step events alone.
type player struct {
	pipeline *gst.Element
	bus      *gst.Bus
	source   atomic.Pointer[gst.Element]

	// ready is set once the pipeline has prerolled.
	ready, paused, quit bool
	// rate is the one to play at; seekRate, that of the last seek, differs
	// from it while stepping.
	rate, seekRate float64
	// steps counts those since the last seek.
	steps       int
	steppedFrom picture
	// last is the latest position that was known or asked for.
	last time.Duration
}

func newPlayer(location, videoSink, audioSink string) (*player, error) {
	clip, err := playlist.ParseClip(location)
	if err != nil {
		return nil, usageError{err}
	}
	uri, err := clipURI(clip)
	if err != nil {
		return nil, err
	}
	if err = initGStreamer(); err != nil {
		return nil, err
	}
	// Unlike playbin3, playbin follows a list from one codec to another.
	pipeline, err := gst.NewElementWithProperties("playbin", map[string]any{"uri": uri})
	if err != nil {
		return nil, fmt.Errorf("cannot make playbin: %w; check that GStreamer's base plugins are installed", err)
	}
	for property, description := range map[string]string{"video-sink": videoSink, "audio-sink": audioSink} {
		if description == "" {
			continue
		}
		sink, err := gst.NewBinFromString(description, true)
		if err == nil {
			err = pipeline.SetProperty(property, sink.Element)
		}
		if err != nil {
			return nil, usageErrorf("--%s: %w", property, err)
		}
	}
	p := &player{pipeline: pipeline, bus: pipeline.GetBus(), rate: 1, seekRate: 1}
	_, err = pipeline.Connect("source-setup", func(_, source *gst.Element) { p.source.Store(source) })
	return p, err
}

// close and applyState leave it to the bus to tell of a failure.
func (p *player) close() { _ = p.pipeline.SetState(gst.StateNull) }

func (p *player) applyState() {
	state := gst.StatePlaying
	if p.paused {
		state = gst.StatePaused
	}
	_ = p.pipeline.SetState(state)
}

// settle waits until the last seek, step or pause shows its picture.
func (p *player) settle() {
	deadline := time.Now().Add(settleTimeout)
	p.pipeline.GetState(gst.VoidPending, gst.ClockTime(settleTimeout))
	// After a step the state can settle before the sink has its picture.
	for videos, _ := p.pipeline.GetProperty("n-video"); videos != 0 && time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		if shown, ok := shownPicture(p.pipeline); !p.paused || ok && (p.steps == 0 || shown != p.steppedFrom) {
			return
		}
	}
}

func (p *player) settled() bool {
	result, _ := p.pipeline.GetState(gst.VoidPending, 0)
	return result != gst.StateChangeAsync
}

func (p *player) duration() time.Duration {
	_, duration := p.pipeline.QueryDuration(gst.FormatTime)
	return time.Duration(max(duration, 0))
}

// position returns where playback is, or where a seek under way leads. In a
// pause it is the middle of the picture.
func (p *player) position() time.Duration {
	if !p.settled() {
		return p.last
	}
	if p.paused {
		if shown, ok := shownPicture(p.pipeline); ok {
			p.last = shown.middle()
			return p.last
		}
	}
	if ok, position := p.pipeline.QueryPosition(gst.FormatTime); ok {
		p.last = time.Duration(position)
	}
	return p.last
}

func (p *player) seek(to time.Duration, rate float64, flags gst.SeekFlags) {
	to = min(max(to, 0), max(p.duration()-time.Millisecond, 0))
	start, stop := int64(to), int64(-1)
	if rate < 0 {
		start, stop = 0, int64(max(to, time.Millisecond))
	}
	if p.pipeline.SendEvent(gst.NewSeekEvent(rate, gst.FormatTime, gst.SeekFlagFlush|flags, gst.SeekTypeSet, start, gst.SeekTypeSet, stop)) {
		p.last, p.seekRate, p.steps = to, rate, 0
	}
}

// jump is exact about the frame, but leaves its quality to the link.
func (p *player) jump(to time.Duration) { p.seek(to, p.rate, 0) }

func (p *player) skip(by time.Duration) { p.jump(p.position() + by) }

func (p *player) setRate(rate float64) {
	p.rate = rate
	p.jump(p.position())
}

func (p *player) changeSpeed(doublings int) {
	if rate := math.Ldexp(p.rate, doublings); math.Abs(rate) >= playback.MinRate && math.Abs(rate) <= playback.MaxRate {
		p.setRate(rate)
	}
}

func (p *player) togglePause() {
	if p.paused && (p.steps > 0 || p.seekRate != p.rate) {
		p.jump(p.position()) // the sound has stayed behind
	}
	p.paused = !p.paused
	p.applyState()
}

// step shows the next frame, or with a direction of -1 the one before.
func (p *player) step(direction int) {
	if !p.paused {
		p.togglePause()
	}
	p.settle()
	shown, ok := shownPicture(p.pipeline)
	if !ok {
		return
	}
	if rate := float64(direction); p.seekRate != rate || p.steps%stepsPerSeek == 0 {
		p.seek(shown.middle(), rate, gst.SeekFlagAccurate)
		p.settle()
	}
	// A step off either end would leave nothing to show.
	if direction > 0 && shown.start+shown.length < p.duration()-time.Millisecond || direction < 0 && shown.start > time.Millisecond {
		p.steps++
		p.steppedFrom, _ = shownPicture(p.pipeline)
		p.pipeline.SendEvent(gst.NewStepEvent(formatBuffers, 1, 1, true, false))
	}
}

// reachEnd quits after normal playback. Someone who runs into an end while
// searching is not done: then it pauses there, at normal speed.
func (p *player) reachEnd() {
	if p.quit = p.rate == 1 && !p.paused; p.quit {
		return
	}
	end := p.duration()
	if p.seekRate < 0 {
		end = 0
	}
	p.paused, p.rate = true, 1
	p.applyState()
	if end == 0 {
		p.jump(0)
	} else {
		p.seek(end, -1, gst.SeekFlagAccurate) // the last picture, even if the sound outlasts it
	}
}

func clockText(t time.Duration) string {
	t = t.Round(time.Millisecond)
	return fmt.Sprintf("%d:%02d:%02d.%03d", t/time.Hour, t/time.Minute%60, t/time.Second%60, t/time.Millisecond%1000)
}

func (p *player) status() string {
	if !p.ready {
		return "opening"
	}
	state, position := "playing", p.position()
	if p.paused {
		state = "paused "
		if shown, ok := shownPicture(p.pipeline); ok && p.settled() {
			position = shown.start
		}
	}
	text := fmt.Sprintf("%s %s / %s  %gx", state, clockText(position), clockText(p.duration()), p.rate)
	if source := p.source.Load(); source != nil {
		value, _ := source.GetProperty("stats")
		if stats, ok := value.(*gst.Structure); ok {
			v := stats.Values()
			read, _ := v["bytes-read"].(uint64)
			text += fmt.Sprintf("  read %.1f MB  reduced %v  dropped %v", float64(read)/1e6, v["frames-reduced"], v["frames-dropped"])
		}
	}
	return text
}
