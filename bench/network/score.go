package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"time"
)

const (
	// A picture is corrupt if the decoder complains of it, or if the mean of some
	// macroblock is this far from the source's. Lost detail hardly moves a mean.
	corruptError = 40
	macroblock   = 16
	// exactPSNR stands for a picture that equals the source's.
	exactPSNR = 60.0
	// stockSlack is by how many pictures the stock receiver's timestamps can be off.
	stockSlack = 8
	// searched is how many of the source's pictures a recording can start at.
	searched = int(2 * boundedDelay / framePeriod)
)

// picture is one that was received. Times count from when the video began to cross.
type picture struct {
	// at is its place in the stream, and shown is when a player has it on screen.
	at, arrived, shown time.Duration
	corrupt, late      bool
	psnr               float64
	index              int // in the recording
}

// score is what a viewer saw during a trial.
type score struct {
	pictures        []picture // in display order
	concealed       int
	used, rivalUsed float64
	latency         time.Duration
}

func (t *trial) score(ctx context.Context, c *clip) (*score, error) {
	frames, err := probe(ctx, t.recording)
	if err != nil {
		return nil, err
	}
	decoded, err := decode(ctx, t.recording)
	if err != nil {
		return nil, err
	}
	if len(frames) != len(decoded) || len(frames) == 0 {
		return nil, fmt.Errorf("ffprobe finds %d pictures in the recording and ffmpeg %d", len(frames), len(decoded))
	}
	s := &score{used: t.used, rivalUsed: t.rivalUsed, latency: t.transport.latency}
	if s.concealed, err = concealed(ctx, t.recording); err != nil {
		return nil, err
	}
	source := c.pictures[closest(c.pictures[:searched], decoded[0]):]
	list := []byte("at\tarrived\tPSNR\tcorrupt\n")
	for i, f := range frames {
		number := int(math.Round((f.PTS - frames[0].PTS) / framePeriod.Seconds()))
		if t.transport.stock { // its jitter buffer lets the network's delay into the timestamps
			from := min(max(number-stockSlack, 0), len(source)-2*stockSlack)
			number = from + closest(source[from:from+2*stockSlack], decoded[i])
		}
		if number < 0 || number >= int(runLength/framePeriod) {
			continue
		}
		polls, _ := slices.BinarySearch(t.sizes, f.Position+1)
		p := picture{index: i, at: time.Duration(number) * framePeriod, arrived: time.Duration(polls) * poll, psnr: psnr(source[number], decoded[i])}
		p.corrupt = worstBlock(source[number], decoded[i]) > corruptError
		p.shown, p.late = max(p.at+t.transport.latency, p.arrived), p.arrived > p.at+t.transport.latency
		s.pictures = append(s.pictures, p)
		list = fmt.Appendf(list, "%.2f\t%.2f\t%.1f\t%t\n", p.at.Seconds(), p.arrived.Seconds(), p.psnr, p.corrupt)
	}
	return s, os.WriteFile(t.recording+".tsv", list, 0o600)
}

func closest(source [][]byte, luma []byte) int {
	scores := make([]float64, len(source))
	for i := range source {
		scores[i] = psnr(source[i], luma)
	}
	return slices.Index(scores, slices.Max(scores))
}

func psnr(a, b []byte) float64 {
	if bytes.Equal(a, b) {
		return exactPSNR
	}
	sum := 0
	for i := range a {
		difference := int(a[i]) - int(b[i])
		sum += difference * difference
	}
	return min(10*math.Log10(255*255*float64(len(a))/float64(sum)), exactPSNR-0.1)
}

func worstBlock(a, b []byte) int {
	var sums [width / macroblock * height / macroblock]int
	for i := range a {
		sums[i/width/macroblock*(width/macroblock)+i%width/macroblock] += int(a[i]) - int(b[i])
	}
	return max(slices.Max(sums[:]), -slices.Min(sums[:])) / (macroblock * macroblock)
}

func (s *score) count(counts func(picture) bool) (n int) {
	for _, p := range s.pictures {
		if counts(p) {
			n++
		}
	}
	return n
}

func (s *score) corrupt() int {
	return max(s.concealed, s.count(func(p picture) bool { return p.corrupt }))
}

// shown returns the share of the source's pictures that came intact and in time.
func (s *score) shown() float64 {
	return float64(s.count(func(p picture) bool { return !p.corrupt && !p.late })) / float64(runLength/framePeriod)
}

func (s *score) psnr() (mean float64) {
	for _, p := range s.pictures {
		mean += p.psnr / float64(len(s.pictures))
	}
	return mean
}

// freeze returns the longest time without a new, intact picture after settling.
func (s *score) freeze() (longest time.Duration) {
	last := settling
	for _, p := range s.pictures {
		if !p.corrupt && p.shown > last {
			longest, last = max(longest, p.shown-last), p.shown
		}
	}
	return max(longest, runLength-last)
}

// delay returns the longest that a picture after settling took to come.
func (s *score) delay() (longest time.Duration) {
	for _, p := range s.pictures {
		if p.at > settling {
			longest = max(longest, p.arrived-p.at)
		}
	}
	return longest
}

// exactFrom returns the time from which every picture is on screen and equals the source's.
func (s *score) exactFrom() time.Duration {
	from := runLength
	for _, p := range slices.Backward(s.pictures) {
		if p.at != from-framePeriod || p.psnr != exactPSNR {
			break
		}
		from = p.at
	}
	return from + s.latency
}

// backAt returns when the first picture that came after a time, intact and in time, was shown.
func (s *score) backAt(after time.Duration) time.Duration {
	for _, p := range s.pictures {
		if p.arrived > after && !p.corrupt && !p.late {
			return p.shown
		}
	}
	return runLength
}
