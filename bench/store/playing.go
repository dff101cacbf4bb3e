package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
)

const (
	period = 40 * time.Millisecond
	// patience is how long a pipeline gets to show a picture.
	patience = 5 * time.Second
	// tooLate is how late a buffer may reach its sink before it counts as a stall.
	tooLate = 40 * time.Millisecond
)

// player is a playbin whose sinks keep to the clock.
type player struct{ *gstutil.Pipeline }

func newPlayer(uri string) (player, error) {
	pipeline, err := gstutil.Launch(fmt.Sprintf(`playbin uri="%s" video-sink="fakesink name=screen sync=true max-lateness=%d" `+
		`audio-sink="fakesink name=speaker sync=true max-lateness=%[2]d"`, uri, tooLate))
	if err != nil {
		return player{}, err
	}
	p := player{pipeline}
	p.SetState(gstutil.StatePaused)
	return p, p.settle()
}

func (p player) settle() error {
	if p.AwaitState(patience) == gstutil.StateSuccess {
		return nil
	}
	message, _ := p.Pop(0, gstutil.MessageError)
	return errors.New("no picture came: " + message.Text)
}

// seek plays on from a position and waits for the first picture.
func (p player) seek(rate float64, at time.Duration, flags gstutil.SeekFlags) error {
	seek := gstutil.SeekTo(at, flags|gstutil.SeekFlush)
	if seek.Rate, seek.StopType, seek.Stop = rate, gstutil.SeekTypeSet, gstutil.None; rate < 0 {
		seek.Start, seek.Stop = 0, at
	}
	if !p.SendEvent(gstutil.NewSeekEvent(seek)) {
		return errors.New("the seek was refused")
	}
	return p.settle()
}

func (p player) step() error {
	p.Child("screen").SendEvent(gstutil.NewStepEvent(1))
	if _, done := p.Pop(patience, gstutil.MessageStepDone); !done {
		return errors.New("the step did not end")
	}
	return p.settle()
}

func (p player) count(sink, what string) int64 { return p.Child(sink).ReadStats().Int(what) }

// action is something that a viewer does, after any preparation that is not timed.
type action struct {
	name        string
	prepare, do func(p player, at time.Duration) error
}

func seeking(rate float64, flags gstutil.SeekFlags) func(player, time.Duration) error {
	return func(p player, at time.Duration) error { return p.seek(rate, at, flags) }
}

var actions = []action{
	{name: "Scrub (key-frame seek)", do: seeking(1, gstutil.SeekKeyUnit)},
	{name: "Seek (no flags)", do: seeking(1, 0)},
	{name: "Seek to a frame (`ACCURATE`)", do: seeking(1, gstutil.SeekAccurate)},
	{name: "Jump and play at -1×", do: seeking(-1, 0)},
	{name: "Jump and play at 128×", do: seeking(128, 0)},
	{name: "Jump and play at -16×", do: seeking(-16, 0)},
	{name: "Step forward", prepare: seeking(1, gstutil.SeekAccurate), do: func(p player, _ time.Duration) error { return p.step() }},
	{name: "Step back", prepare: seeking(1, gstutil.SeekAccurate), do: seeking(-1, gstutil.SeekAccurate)},
}

// timeAction returns the median and the 95th percentile, as a table's cell.
func timeAction(ctx context.Context, f *film, uri string, a action) (string, error) {
	const thinking = 200 * time.Millisecond
	p, err := newPlayer(uri)
	if err != nil {
		return "", err
	}
	defer p.Close()
	random, times := rand.New(rand.NewPCG(1, 2)), make([]time.Duration, *samples)
	for i := range times {
		at := (f.length/20 + time.Duration(random.Int64N(int64(f.length*9/10)))).Truncate(period)
		if a.prepare != nil {
			err = a.prepare(p, at)
		}
		time.Sleep(thinking)
		start := time.Now()
		if err := errors.Join(err, a.do(p, at), ctx.Err()); err != nil {
			return "", err
		}
		times[i] = time.Since(start)
	}
	return fmt.Sprintf("%d / %d", percentile(times, 0.5).Milliseconds(), percentile(times, 0.95).Milliseconds()), nil
}

func navigation(ctx context.Context, f *film) error {
	l, err := newLink(ctx, f.dir, steady(ampleLink*f.rate))
	if err != nil {
		return err
	}
	defer l.stop()
	table("From an action to its first picture in playbin, in ms: median / 95th percentile",
		"Action", "Store, disk", "Store, HTTP", "Matroska, disk", "Matroska, HTTP")
	for _, a := range actions {
		if !strings.Contains(a.name, *matching) {
			continue
		}
		row := "| " + a.name
		for i, uri := range []string{"file://" + f.store, "speg+" + l.url("film.speg"), "file://" + f.plain, l.url("film.mkv")} {
			cell, err := timeAction(ctx, f, uri, a)
			if plain := i >= 2; err != nil && plain && ctx.Err() == nil {
				cell = "fails"
			} else if err != nil {
				return fmt.Errorf("%s: %w", a.name, err)
			}
			row += " | " + cell
		}
		fmt.Println(row, "|")
	}
	return nil
}

// watch plays for a while and returns the longest time without a new picture.
func (p player) watch(ctx context.Context, length time.Duration) (freeze time.Duration) {
	p.SetState(gstutil.StatePlaying)
	start := time.Now()
	for shown, changed := int64(0), start; time.Since(start) < length && ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
		if now := p.count("screen", "rendered"); now != shown {
			shown, changed = now, time.Now()
		}
		freeze = max(freeze, time.Since(changed))
	}
	return freeze
}

// watchOver plays the film over a link and has report print a row.
func watchOver(ctx context.Context, f *film, rate func(time.Duration) float64, report func(player, *link) error) error {
	l, err := newLink(ctx, f.dir, rate)
	if err != nil {
		return err
	}
	defer l.stop()
	p, err := newPlayer("speg+" + l.url("film.speg"))
	if err != nil {
		return err
	}
	defer p.Close()
	return errors.Join(report(p, l), ctx.Err())
}

func fast(ctx context.Context, f *film) error {
	length := min(5*time.Second, f.length/128*9/10)
	table("Fast playback over HTTP, from the seek on", "Rate", "Bytes a second, over the store's rate", "Pictures a second")
	for _, rate := range []float64{16, 128, -16, -128} {
		err := watchOver(ctx, f, steady(ampleLink*f.rate), func(p player, l *link) error {
			time.Sleep(time.Second) // for the reads of the start to end
			before, at := l.sent.Load(), f.length/20
			if rate < 0 {
				at = f.length - at
			}
			err := p.seek(rate, at, 0)
			p.watch(ctx, length)
			fmt.Printf("| %g× | %.2f | %.1f |\n", rate, float64(l.sent.Load()-before)/length.Seconds()/f.rate, float64(p.count("screen", "rendered"))/length.Seconds())
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func links(ctx context.Context, f *film) error {
	const length, swing = 30 * time.Second, 5 * time.Second
	table("30 s over a slow link", "Link", "Late pictures", "Late audio buffers", "Longest time on one picture", "Pictures a second")
	for _, slow := range []struct {
		name   string
		shares [2]float64
	}{{"Half the store's rate", [2]float64{0.5, 0.5}}, {"150% and 25%, 5 s each", [2]float64{1.5, 0.25}}} {
		err := watchOver(ctx, f, func(at time.Duration) float64 { return f.rate * slow.shares[at/swing%2] }, func(p player, _ *link) error {
			freeze := p.watch(ctx, length)
			fmt.Printf("| %s | %d | %d | %d ms | %.1f |\n", slow.name, p.count("screen", "dropped"), p.count("speaker", "dropped"),
				freeze.Milliseconds(), float64(p.count("screen", "rendered"))/length.Seconds())
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func clip(ctx context.Context, f *film) error {
	l, err := newLink(ctx, f.dir, steady(ampleLink*f.rate))
	if err != nil {
		return err
	}
	defer l.stop()
	from := (f.length / 2).Seconds() + 0.3
	pipeline, err := gstutil.Launch(fmt.Sprintf("spegsrc location=%s#t=%v,%v ! fakesink", l.url("film.speg"), from, from+10))
	if err != nil {
		return err
	}
	defer pipeline.Close()
	err = pipeline.Run(ctx)
	fmt.Printf("\nA clip of 10 s over HTTP reads %.2f%% of the store.\n", 100*float64(l.sent.Load())/f.rate/f.length.Seconds())
	return err
}
