package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"github.com/gst-speg/gst-speg/internal/edit"
	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/playback"
	"github.com/gst-speg/gst-speg/internal/playlist"
	"github.com/gst-speg/gst-speg/internal/policy"
	"github.com/gst-speg/gst-speg/internal/ranges"
	"github.com/gst-speg/gst-speg/internal/store"
)

const pageSize = 4096

// pageSet holds the numbers of the pages that were read.
type pageSet map[int64]bool

func (s pageSet) add(offset int64, size int) {
	for page := offset / pageSize; page*pageSize < offset+int64(size); page++ {
		s[page] = true
	}
}

// recorder is a source that notes the pages that are read.
type recorder struct {
	ranges.Source
	mu    sync.Mutex
	pages pageSet
}

func (r *recorder) Read(ctx context.Context, wanted ...ranges.Range) error {
	r.mu.Lock()
	for _, w := range wanted {
		r.pages.add(w.Offset, len(w.Data))
	}
	r.mu.Unlock()
	return r.Source.Read(ctx, wanted...)
}

// reader is a playback.Host without a clock.
type reader struct {
	bitrate uint64
	policy  policy.Name
}

func (r reader) Settings() playback.Settings { return playback.Settings{Bitrate: r.bitrate} }
func (r reader) Mapping() mapper.Config      { return mapper.Config{Policy: policy.Policy{Name: r.policy}} }
func (reader) Clock() (time.Duration, bool)  { return 0, false }
func (reader) Go(f func())                   { go f() }
func (reader) Warn(err error)                { fmt.Println("warning:", err) }

type chunkName struct {
	stream, layer uint8
	frame         uint64
}

func pages(ctx context.Context, f *film) error {
	table("Bytes read in 4 KiB pages, metadata included, over bytes used, in 2 minutes", "`bitrate`", "`policy`", "Store", "Sequential layout")
	for _, share := range []float64{0.5, 0.25} {
		for _, name := range []policy.Name{policy.Auto, policy.KeepMotion, policy.KeepDetail} {
			layered, sequential, err := countPages(ctx, f, reader{uint64(share * f.rate * 8), name})
			if err != nil {
				return err
			}
			fmt.Printf("| %.0f%% | %s | %.2f | %.2f |\n", 100*share, name, layered, sequential)
		}
	}
	return nil
}

func countPages(ctx context.Context, f *film, host reader) (layered, sequential float64, err error) {
	source, err := ranges.Open(ctx, f.store)
	if err != nil {
		return 0, 0, err
	}
	recorded := &recorder{Source: source, pages: pageSet{}}
	s, err := store.New(ctx, recorded)
	if err != nil {
		return 0, 0, err
	}
	defer func() { _ = s.Close() }()
	timeline, err := edit.Cut(ctx, s, playlist.Clip{})
	if err != nil {
		return 0, 0, err
	}
	player, stop := playback.NewPlayer(timeline, host), min(2*time.Minute, f.length)
	defer player.Close()
	run, used := player.Start(playback.Seek{Rate: 1, Stop: stop}), map[chunkName]bool{}
	for err == nil {
		var item playback.Item
		item, err = run.Next()
		for _, p := range item.Packets {
			used[chunkName{p.Stream, p.Layer, p.Frame}] = true
		}
	}
	if run.Close(); !errors.Is(err, io.EOF) {
		return 0, 0, err
	}
	bytes := float64(player.Stats().BytesUsed)
	layered = float64(len(recorded.pages)*pageSize) / bytes
	inSequence, err := sequentialPages(ctx, s, stop, used)
	return layered, float64(len(inSequence)*pageSize) / bytes, err
}

// sequentialPages returns the pages that the used chunks would lie in if each
// frame's layers followed each other, and the frames were in decode order.
func sequentialPages(ctx context.Context, s *store.Store, stop time.Duration, used map[chunkName]bool) (pageSet, error) {
	last, err := s.Find(ctx, stop)
	read, offset := pageSet{}, int64(0)
	for n := 0; n <= last && err == nil; n++ {
		var stretch *store.Stretch
		if stretch, err = s.Stretch(ctx, n); err != nil {
			break
		}
		for _, frame := range stretch.Interleaved() {
			for layer, chunk := range frame.Chunks {
				if used[chunkName{frame.Stream, uint8(layer), frame.Frame}] {
					read.add(offset, chunk.Size)
				}
				offset += int64(chunk.Size)
			}
		}
	}
	return read, err
}

// opening uses generated packets at a low rate, so that five hours fit on the
// disk. Their metadata is as large as that of real video.
func opening(ctx context.Context, f *film) error {
	const tries = 201
	table("From opening a store on disk to its first packet", "Length", "Median time", "Memory allocated")
	lengths := []time.Duration{f.length, 10 * f.length}
	path := func(i int) string { return filepath.Join(f.dir, fmt.Sprint(i, ".speg")) }
	for i, length := range lengths {
		frames := packettest.Video{Count: int(loopLength / period), Rate: 25, Bitrate: 40_000, Pattern: "IBBPBBPBBPBP"}.Frames()
		if err := writeLoops(path(i), frames, int(length/loopLength)); err != nil {
			return err
		}
	}
	times, allocated := [2][]time.Duration{}, [2]uint64{}
	for try := range 2 * tries {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		took, err := firstPacket(ctx, path(try%2))
		if err != nil {
			return err
		}
		runtime.ReadMemStats(&after)
		times[try%2], allocated[try%2] = append(times[try%2], took), allocated[try%2]+after.TotalAlloc-before.TotalAlloc
	}
	for i, length := range lengths {
		fmt.Printf("| %.0f minutes | %.2f ms | %d KiB |\n", length.Minutes(), percentile(times[i], 0.5).Seconds()*1000, allocated[i]/tries>>10)
	}
	return nil
}

func firstPacket(ctx context.Context, path string) (time.Duration, error) {
	start := time.Now()
	timeline, err := edit.Open(ctx, path)
	if err != nil {
		return 0, err
	}
	player := playback.NewPlayer(timeline, reader{})
	defer player.Close()
	run := player.Start(playback.Seek{Rate: 1, Stop: timeline.Duration()})
	for item := (playback.Item{}); err == nil && item.Packets == nil; {
		item, err = run.Next()
	}
	took := time.Since(start)
	run.Close()
	return took, errors.Join(err, timeline.Close())
}
