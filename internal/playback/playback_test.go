package playback

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/edit"
	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/playlist"
	"github.com/gst-speg/gst-speg/internal/store"
	"github.com/gst-speg/gst-speg/internal/store/storetest"
)

const (
	period    = 40 * time.Millisecond
	videoRate = 1_000_000
	fullRate  = videoRate + 128_000
	roundTrip = 40 * time.Millisecond
)

var patterns = []string{"I", "IPPPPPPP", "IBBPBBPBBPBB", "IBBPBBP", "I" + strings.Repeat("BBBP", 70) + "BBB"}

func film(t *testing.T, v packettest.Video, length time.Duration) []byte {
	t.Helper()
	v.Count, v.Rate, v.Streams = int(length/period), 25, 2
	return storetest.Bytes(t, 2*time.Second, packettest.Interleave(v.Frames(), packettest.Audio(1, length)))
}

// viewer is a Host with a decoder and a screen. It starts its clock at the
// first picture, and takes frames no more than a second ahead of it.
type viewer struct {
	settings Settings
	paused   bool

	mu       sync.Mutex
	start    time.Time
	warnings []error

	first    time.Duration // from the seek to the first picture
	pictures []picture     // in the order shown
	sounds   int
	lateness time.Duration // the worst
	segments []*Segment
}

type picture struct {
	pts, position, running time.Duration
	// whole says that it and all that it needs came with every layer.
	whole bool
}

func (v *viewer) Settings() Settings     { return v.settings }
func (v *viewer) Mapping() mapper.Config { return mapper.Config{} }
func (v *viewer) Go(f func())            { go f() }

func (v *viewer) Warn(err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.warnings = append(v.warnings, err)
}

func (v *viewer) Clock() (time.Duration, bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.start.IsZero() || v.paused {
		return 0, false
	}
	return time.Since(v.start), true
}

func realtime() *viewer {
	return &viewer{settings: Settings{Realtime: true, MaxWindow: DefaultMaxWindow}}
}

// watch plays a seek to its end, and checks that every frame can be decoded.
func (v *viewer) watch(t *testing.T, timeline *edit.Timeline, seek Seek) Stats {
	t.Helper()
	seek.Rate, seek.Stop = cmp.Or(seek.Rate, 1), cmp.Or(seek.Stop, timeline.Duration())
	player, began := NewPlayer(timeline, v), time.Now()
	defer player.Close()
	run := player.Start(seek)
	defer run.Close()
	var assembler packet.Assembler
	whole := map[uint64]bool{}
	for {
		item, err := run.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		require.NoError(t, err)
		if item.Segment != nil {
			v.segments = append(v.segments, item.Segment)
		}
		for _, p := range item.Packets {
			for _, f := range assembler.Push(nil, p) {
				v.show(t, &f, whole, began)
			}
		}
	}
	assert.Zero(t, assembler.Unusable)
	slices.SortStableFunc(v.pictures, func(a, b picture) int { return cmp.Compare(a.running, b.running) })
	return player.Stats()
}

func (v *viewer) show(t *testing.T, f *packet.Frame, whole map[uint64]bool, began time.Time) {
	t.Helper()
	h, s := f.Base(), v.segments[len(v.segments)-1]
	if h == nil || len(f.Layers[0].Payload) == 0 {
		return
	}
	visible := h.PTS < s.Stop && h.PTS+h.Duration > s.Start
	running := min(s.running(h.PTS), s.running(h.PTS+h.Duration))
	if f.Stream == 0 {
		whole[f.Number] = f.Whole()
		for _, distance := range h.Refs[:h.Refs.Len()] {
			refWhole, came := whole[f.Number-uint64(distance)]
			require.True(t, came, "a reference of the frame at %v is missing", h.PTS)
			whole[f.Number] = whole[f.Number] && refWhole
		}
	}
	switch {
	case !visible:
		return
	case f.Stream != 0:
		v.sounds++
	default:
		v.pictures = append(v.pictures, picture{h.PTS, max(h.PTS, s.Start) - s.Start + s.Position, running, whole[f.Number]})
		if v.mu.Lock(); v.start.IsZero() && running == 0 {
			v.start, v.first = time.Now(), time.Since(began)
		}
		v.mu.Unlock()
	}
	if now, playing := v.Clock(); playing && v.settings.Realtime {
		v.lateness = max(v.lateness, now-running)
		time.Sleep(running - now - time.Second)
	}
}

// showedAll checks that the pictures were those from first to last, whole and evenly paced.
func (v *viewer) showedAll(t *testing.T, first, last int) {
	t.Helper()
	require.Len(t, v.pictures, max(last-first, first-last)+1)
	for i, p := range v.pictures {
		require.Equal(t, first+i*cmp.Compare(last, first), int(p.position/period))
		require.True(t, p.whole, "at %v", p.position)
	}
}

func (v *viewer) longestFreeze() (longest time.Duration) {
	for i, p := range v.pictures[1:] {
		longest = max(longest, p.running-v.pictures[i].running)
	}
	return longest
}

func over(t *testing.T, data []byte, rate func(time.Duration) float64) *edit.Timeline {
	t.Helper()
	return behind(t, &storetest.Link{Data: data, RoundTrip: roundTrip, Rate: rate})
}

func behind(t *testing.T, link *storetest.Link) *edit.Timeline {
	t.Helper()
	timeline, err := edit.Cut(t.Context(), link.Open(t), playlist.Clip{})
	require.NoError(t, err)
	return timeline
}

func steady(share float64) func(time.Duration) float64 {
	return func(time.Duration) float64 { return share * fullRate }
}

func local(t *testing.T, data []byte) *edit.Timeline {
	t.Helper()
	return behind(t, &storetest.Link{Data: data})
}

func TestAnySpanInEitherDirectionWithAnyGOP(t *testing.T) {
	for _, pattern := range patterns {
		timeline := local(t, film(t, packettest.Video{Pattern: pattern, Pyramid: len(pattern) > 100, Bitrate: 30_000}, 16*time.Second))
		for _, span := range [][2]int{{0, 399}, {1, 1}, {10, 11}, {47, 130}, {58, 59}, {199, 290}, {283, 285}, {399, 399}} {
			start, stop := time.Duration(span[0])*period, time.Duration(span[1]+1)*period
			for _, rate := range []float64{1, MinRate, 2} {
				v := &viewer{}
				v.watch(t, timeline, Seek{Rate: rate, Start: start, Stop: stop})
				v.showedAll(t, span[0], span[1])
				assert.InDelta(t, (stop-start)/(24*time.Millisecond), v.sounds, 2)

				v = &viewer{}
				v.watch(t, timeline, Seek{Rate: -rate, Start: start, Stop: stop})
				v.showedAll(t, span[1], span[0])
				assert.Zero(t, v.sounds)
			}
		}
	}
}

func TestSnapToKeyFrames(t *testing.T) {
	timeline := local(t, film(t, packettest.Video{Bitrate: 30_000}, 4*time.Second))
	for snap, want := range map[Snap]int{SnapNone: 32, SnapBefore: 24, SnapAfter: 36, SnapNearest: 36} {
		v := &viewer{}
		v.watch(t, timeline, Seek{Start: 32 * period, Snap: snap})
		v.showedAll(t, want, 99)
	}
}

func TestSlowLinksNeverStall(t *testing.T) {
	data := film(t, packettest.Video{}, 40*time.Second)
	for name, rate := range map[string]func(time.Duration) float64{
		"half":  steady(0.5),
		"swing": func(at time.Duration) float64 { return fullRate * [...]float64{1.5, 0.25}[at/(5*time.Second)%2] },
	} {
		synctest.Test(t, func(t *testing.T) {
			timeline, v := over(t, data, rate), realtime()
			stats := v.watch(t, timeline, Seek{Patience: 100 * time.Millisecond})
			assert.LessOrEqual(t, v.lateness, time.Duration(0), name)
			// The first fall comes while the window is small, and may leave only the top level.
			assert.LessOrEqual(t, v.longestFreeze(), time.Second, name)
			assert.Equal(t, 1666, v.sounds, name)
			assert.Positive(t, stats.Reduced, name)
			assert.InEpsilon(t, timeline.Stores()[0].BytesRead(), stats.BytesUsed, 0.05, "%s: what expires is not read", name)
			assert.Greater(t, stats.BytesUsed, int64(len(data))*40/100, name)
		})
	}
}

func TestAmpleLinkGivesFullQualitySoon(t *testing.T) {
	data := film(t, packettest.Video{}, 20*time.Second)
	synctest.Test(t, func(t *testing.T) {
		v := realtime()
		stats := v.watch(t, over(t, data, steady(4)), Seek{Start: 131 * period, Patience: 100 * time.Millisecond})
		assert.Less(t, v.first, 200*time.Millisecond)
		assert.Zero(t, stats.Dropped)
		assert.Less(t, stats.Reduced, int64(25), "only the first second is skimmed")
		assert.Greater(t, stats.Window, time.Duration(0))
	})
}

func TestOutageIsSatOut(t *testing.T) {
	data := film(t, packettest.Video{}, 20*time.Second)
	synctest.Test(t, func(t *testing.T) {
		v := realtime()
		v.watch(t, over(t, data, func(at time.Duration) float64 {
			if at > 2*time.Second && at < 10*time.Second {
				return 10_000
			}
			return 2 * fullRate
		}), Seek{})
		back := slices.IndexFunc(v.pictures, func(p picture) bool { return p.position >= 15*time.Second })
		v.pictures = v.pictures[back:]
		v.showedAll(t, 375, 499)
	})
}

func TestWithoutAClockEverythingComes(t *testing.T) {
	data := film(t, packettest.Video{}, 20*time.Second)
	synctest.Test(t, func(t *testing.T) {
		timeline, v := over(t, data, steady(0.1)), &viewer{}
		v.watch(t, timeline, Seek{Start: 250 * period, Stop: 300 * period})
		v.showedAll(t, 250, 299)
		assert.Less(t, timeline.Stores()[0].BytesRead(), int64(len(data))*13/100)
	})
}

func TestExactSeekWaitsForItsPicture(t *testing.T) {
	data := film(t, packettest.Video{}, 4*time.Second)
	for _, exact := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			v := realtime()
			v.paused = true
			v.watch(t, over(t, data, steady(0.25)), Seek{Start: 34 * period, Exact: exact, Patience: 100 * time.Millisecond})
			if exact {
				v.showedAll(t, 34, 99)
			}
			assert.Equal(t, exact, v.pictures[0].whole)
		})
	}
}

func TestBitrateCapsWhatIsRead(t *testing.T) {
	data := film(t, packettest.Video{}, 20*time.Second)
	for _, share := range []float64{0.75, 0.5, 0.25} {
		timeline, v := local(t, data), &viewer{settings: Settings{Bitrate: uint64(share * fullRate)}}
		v.watch(t, timeline, Seek{})
		assert.InEpsilon(t, share*fullRate*20/8, timeline.Stores()[0].BytesRead(), 0.05)
	}
}

func TestFastPlaybackIsCheapAndLively(t *testing.T) {
	data := film(t, packettest.Video{Bitrate: 200_000}, 5*time.Minute)
	for _, rate := range []float64{16, -16, 128, -128} {
		synctest.Test(t, func(t *testing.T) {
			timeline, v := over(t, data, steady(1)), realtime()
			v.watch(t, timeline, Seek{Rate: rate, Patience: 100 * time.Millisecond})
			seconds := v.segments[0].End().Seconds()
			assert.GreaterOrEqual(t, float64(len(v.pictures))/seconds, 8.0, rate)
			assert.Less(t, float64(timeline.Stores()[0].BytesRead())/seconds, 2*float64(len(data))/300, rate)
			assert.True(t, slices.IsSortedFunc(v.pictures, func(a, b picture) int { return int(rate) * cmp.Compare(a.position, b.position) }))
		})
	}
}

func TestFastPlaybackShowsNothingThatIsCutAway(t *testing.T) {
	data := film(t, packettest.Video{Pattern: "IPPPPPPPPP", Bitrate: 30_000}, 8*time.Second)
	for _, span := range [][2]time.Duration{{33, 125}, {33, 41}, {33, 38}, {33, 34}, {192, 200}} {
		for _, rate := range []float64{16, -16, 128, -128} {
			synctest.Test(t, func(t *testing.T) {
				timeline, v := over(t, data, steady(4)), realtime()
				clip := timeline.Clips[0]
				clip.From, clip.To = span[0]*period, span[1]*period
				v.watch(t, timeline, Seek{Rate: rate, Patience: 100 * time.Millisecond})
				require.NotEmpty(t, v.pictures, "%v at %v", span, rate)
				for _, p := range v.pictures {
					assert.GreaterOrEqual(t, p.pts, clip.From, "%v at %v", span, rate)
				}
			})
		}
	}
}

func TestWindowsRunAcrossCuts(t *testing.T) {
	a, b := film(t, packettest.Video{}, 12*time.Second), film(t, packettest.Video{Pattern: "IPPPPPPPPP", Seed: 1}, 12*time.Second)
	for _, rate := range []float64{1, -1} {
		synctest.Test(t, func(t *testing.T) {
			sources := []*edit.Timeline{over(t, a, steady(4)), over(t, b, steady(4))}
			timeline, at := &edit.Timeline{Streams: sources[0].Streams}, time.Duration(0)
			for i, span := range [][2]time.Duration{{7, 45}, {208, 233}, {130, 131}, {9, 30}, {250, 290}} {
				clip := *sources[i%2].Clips[0]
				clip.From, clip.To, clip.At = span[0]*period, span[1]*period, at
				timeline.Clips, at = append(timeline.Clips, &clip), clip.End()
			}
			v := realtime()
			v.watch(t, timeline, Seek{Rate: rate, Patience: 100 * time.Millisecond})
			assert.Equal(t, 125, len(v.pictures))
			assert.Equal(t, period, v.longestFreeze())
			assert.LessOrEqual(t, v.lateness, time.Duration(0))
		})
	}
}

func TestDamageCostsWhatDependsOnIt(t *testing.T) {
	data := film(t, packettest.Video{Pattern: "IPPPPPPPPP", Bitrate: 30_000}, 6*time.Second)
	s := (&storetest.Link{Data: data}).Open(t)
	first, err := s.Stretch(t.Context(), 0)
	require.NoError(t, err)
	second, err := s.Stretch(t.Context(), 1)
	require.NoError(t, err)
	data[first.Streams[0][17].Chunks[0].Offset]++
	data[first.Streams[0][39].Chunks[2].Offset]++
	data[second.Table.End()-1]++
	v := &viewer{}
	stats := v.watch(t, local(t, data), Seek{})
	assert.Len(t, v.pictures, 150-3-50)
	assert.EqualValues(t, 1, stats.Reduced)
	assert.EqualValues(t, 3, stats.Damaged)
	assert.ErrorIs(t, errors.Join(v.warnings...), store.ErrDamaged)
}
