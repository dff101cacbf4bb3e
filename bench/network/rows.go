package main

import (
	"fmt"
	"time"
)

const (
	// settling is the start of a run, which freezes and the link's use leave out.
	settling = 3 * time.Second
	// A squeeze or a cut lasts from troubleFrom to troubleTo.
	troubleFrom = 4 * time.Second
	troubleTo   = 9 * time.Second
	// ample is a link that is not in the way, as a multiple of the video's rate.
	ample = 3
	// boundedDelay is the most that a picture may be later than the first was.
	boundedDelay = 3 * time.Second
)

// row is a link and the target for it. No row allows a corrupt picture.
type row struct {
	name string
	// rate is the link's rate over time, as a multiple of the video's; 0 cuts it.
	rate func(time.Duration) float64
	// relayed passes packets through this program, which can delay, lose and cut.
	relayed bool
	rtt     time.Duration
	loss    float64
	// rival is the congestion control of a bulk TCP flow that joins after 1 s.
	rival string
	judge func(*score) (figure string, met bool)
}

var rows = []row{
	{name: "half", rate: steady(0.5), judge: func(s *score) (string, bool) {
		return "", s.freeze() <= 500*time.Millisecond && s.used >= 0.8
	}},
	{name: "steps-2s", rate: steps(2 * time.Second), judge: judgeDelay},
	{name: "steps-0.5s", rate: steps(500 * time.Millisecond), judge: judgeDelay},
	{name: "freed", rate: trouble(0.25), judge: func(s *score) (string, bool) {
		after := max(s.exactFrom()-troubleTo, 0)
		return fmt.Sprintf("full quality after %.1f s", after.Seconds()), after <= 5*time.Second
	}},
	{name: "loss", rate: steady(ample), relayed: true, rtt: 40 * time.Millisecond, loss: 0.02, judge: func(s *score) (string, bool) {
		return "", s.shown() >= 0.95
	}},
	{name: "tcp-cubic", rate: steady(1), rival: "cubic", judge: judgeFairness},
	{name: "tcp-bbr", rate: steady(1), rival: "bbr", judge: judgeFairness},
	{name: "cut", rate: trouble(0), relayed: true, judge: func(s *score) (string, bool) {
		after := s.backAt(troubleTo) - troubleTo
		return fmt.Sprintf("picture after %.1f s", after.Seconds()), after <= 2*time.Second
	}},
}

func steady(rate float64) func(time.Duration) float64 {
	return func(time.Duration) float64 { return rate }
}

func steps(every time.Duration) func(time.Duration) float64 {
	return func(t time.Duration) float64 { return []float64{1.2, 0.25}[t/every%2] }
}

func trouble(rate float64) func(time.Duration) float64 {
	return func(t time.Duration) float64 {
		if t >= troubleFrom && t < troubleTo {
			return rate
		}
		return ample
	}
}

func judgeDelay(s *score) (string, bool) {
	return "", s.delay() <= boundedDelay && s.freeze() <= boundedDelay
}

// A fair share is half of the link, so half of it is a quarter.
func judgeFairness(s *score) (string, bool) {
	video := s.used - s.rivalUsed
	return fmt.Sprintf("video %.0f%%, TCP %.0f%%", 100*video, 100*s.rivalUsed), min(video, s.rivalUsed) >= 0.25
}
