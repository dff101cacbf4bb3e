// Package profile measures and plots what a policy does at each threshold.
package profile

import (
	"errors"
	"io"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/policy"
)

// Thresholds is the number of thresholds in a sweep.
const Thresholds = packet.LevelAlways + 1

// Profile is a sweep of the thresholds over one clip.
type Profile struct {
	File   string `json:"file"`
	Policy string `json:"policy"`
	Codec  string `json:"codec"`
	Frames int    `json:"frames"`
	// Duration is in seconds.
	Duration float64 `json:"duration"`
	Points   []Point `json:"thresholds"`
}

// Point is what was measured at one threshold. Shares run from 0 to 1.
type Point struct {
	Threshold int `json:"threshold"`
	// Utility is the lower of what the frame rate and the detail are worth.
	Utility         float64 `json:"utility"`
	TemporalUtility float64 `json:"temporal_utility"`
	SpatialUtility  float64 `json:"spatial_utility"`
	FrameRate       float64 `json:"frame_rate"`
	// AskedFrameRate is what the temporal utility asks for at this threshold.
	AskedFrameRate float64 `json:"asked_frame_rate"`
	// Detail is the share of their refinement bytes that the frames left have.
	Detail float64 `json:"detail"`
	// PSNR compares the luma of the frames that are left with the full stream,
	// in dB. ScreenPSNR compares every frame, a missing one as the picture
	// that stays on the screen. Each is nil where there is no difference.
	PSNR       *float64 `json:"psnr"`
	ScreenPSNR *float64 `json:"screen_psnr"`
	// Bitrate is in bits per second, and Bandwidth its share of the full stream's.
	Bitrate   float64 `json:"bitrate"`
	Bandwidth float64 `json:"bandwidth"`
	// CPUSeconds is what merging and decoding took, and CPU its share of the full stream's.
	CPUSeconds float64 `json:"cpu_seconds"`
	CPU        float64 `json:"cpu"`
}

// Tally describes the packet stream of one video.
type Tally struct {
	Codec packet.Codec
	Bytes int64
	// Detail holds the refinement bytes of each decodable frame, by number.
	Detail   map[uint64]int
	Duration time.Duration
}

// Count reads a packet stream to its end.
func Count(r io.Reader) (Tally, error) {
	t := Tally{Detail: map[uint64]int{}}
	var reader packet.Reader
	chunk := make([]byte, 64<<10)
	for {
		n, readErr := r.Read(chunk)
		t.Bytes += int64(n)
		reader.Feed(chunk[:n])
		for p, err := reader.Next(); !errors.Is(err, packet.ErrShort); p, err = reader.Next() {
			if err != nil {
				return t, err
			}
			t.add(&p)
		}
		if errors.Is(readErr, io.EOF) {
			return t, nil
		} else if readErr != nil {
			return t, readErr
		}
	}
}

func (t *Tally) add(p *packet.Packet) {
	if p.Description != nil {
		t.Codec = p.Description.Codec
	}
	if _, known := t.Detail[p.Frame]; known && p.Kind == packet.Refinement {
		t.Detail[p.Frame] += len(p.Payload)
	} else if p.Kind == packet.Base && !p.Orphan {
		t.Detail[p.Frame] = 0
		t.Duration += p.Duration
	}
}

// Sweep holds the raw measurements at every threshold. Threshold 0 is the full
// stream, which must have a duration.
type Sweep struct {
	Tallies [Thresholds]Tally
	Meters  [Thresholds]Meter
	CPU     [Thresholds]time.Duration
}

// Points evaluates the sweep under the policy that it was mapped by, for a
// clip that is as busy on average as given.
func (s *Sweep) Points(p policy.Policy, busy float64) []Point {
	full := &s.Tallies[0]
	seconds := full.Duration.Seconds()
	scene := policy.Scene{Rate: float64(len(full.Detail)) / seconds, Steady: policy.SteadyRate, Busy: busy}
	_, scene.Layered = detailShare(full, full)
	points := make([]Point, Thresholds)
	for i := range points {
		t, point := &s.Tallies[i], &points[i]
		*point = Point{
			Threshold: i, FrameRate: float64(len(t.Detail)) / seconds, AskedFrameRate: askedRate(&p, scene, i),
			PSNR: s.Meters[i].shown.psnr(), ScreenPSNR: s.Meters[i].screen.psnr(),
			Bitrate: 8 * float64(t.Bytes) / seconds, Bandwidth: float64(t.Bytes) / float64(full.Bytes),
			CPUSeconds: s.CPU[i].Seconds(), CPU: float64(s.CPU[i]) / float64(max(s.CPU[0], 1)),
		}
		point.Detail, _ = detailShare(t, full)
		point.TemporalUtility = 1 - p.TemporalLoss(point.FrameRate, scene)
		if point.SpatialUtility = 1; point.Detail < 1 {
			point.SpatialUtility -= p.SpatialLoss(point.Detail, scene)
		}
		point.Utility = min(point.TemporalUtility, point.SpatialUtility)
	}
	return points
}

// detailShare returns the share of their refinement bytes that the frames in t
// have, and whether they ever had any.
func detailShare(t, full *Tally) (share float64, layered bool) {
	kept, all := 0, 0
	for frame, size := range t.Detail {
		kept, all = kept+size, all+full.Detail[frame]
	}
	if all == 0 {
		return 1, false
	}
	return float64(kept) / float64(all), true
}

// askedRate returns the lowest frame rate whose loss a threshold accepts.
func askedRate(p *policy.Policy, scene policy.Scene, threshold int) float64 {
	if threshold == 0 {
		return scene.Rate
	}
	const slack = 1e-9
	accepted := min(float64(threshold-1)/(packet.LevelAlways-1)+slack, 1-slack)
	low, high := 0.0, scene.Rate
	for high-low > 1e-6*scene.Rate {
		if middle := (low + high) / 2; p.TemporalLoss(middle, scene) <= accepted {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}
