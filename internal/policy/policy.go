// Package policy says what a viewer cares about: how much utility is lost
// with the frame rate, and how much with detail.
package policy

import (
	"fmt"
	"slices"
	"strings"
)

// Name selects a built-in policy.
type Name int

// The built-in policies.
const (
	// Auto loses frames first in still scenes and detail first in busy ones.
	Auto Name = iota
	// Balanced loses frames and detail together.
	Balanced
	// KeepMotion drops no frame while any refinement is left to drop.
	KeepMotion
	// KeepDetail drops no refinement while any frame is left to drop.
	KeepDetail
)

var names = [...]string{"auto", "balanced", "keep-motion", "keep-detail"}

// Names lists the built-in policies, in the order of their values.
func Names() []string { return slices.Clone(names[:]) }

func (n Name) String() string {
	if n < 0 || int(n) >= len(names) {
		return fmt.Sprintf("policy %d", int(n))
	}
	return names[n]
}

// ParseName returns the built-in policy of that name.
func ParseName(text string) (Name, error) {
	if i := slices.Index(names[:], text); i >= 0 {
		return Name(i), nil
	}
	return Auto, fmt.Errorf("there is no policy %q: choose one of %s", text, strings.Join(names[:], ", "))
}

const (
	// SteadyRate is the frame rate, per second, that Auto keeps while there is
	// detail left to drop.
	SteadyRate = 8
	// leastRate is the frame rate below which the built-in policies find video useless.
	leastRate = 1
)

// fixed holds the policies that are a plain pair of functions. Giving each
// dimension one half of the utility keeps its losses apart from the other's.
var fixed = map[Name]Policy{
	Balanced:   linear(0, 1, 0, 1),
	KeepMotion: linear(0, 0.5, 0.5, 1),
	KeepDetail: linear(0.5, 1, 0, 0.5),
}

func linear(fewestFrames, allFrames, noDetail, allDetail float64) Policy {
	return Policy{
		Temporal: Utility{points: []point{{leastRate, false, fewestFrames}, {1, true, allFrames}}},
		Spatial:  Utility{points: []point{{0, false, noDetail}, {1, false, allDetail}}},
	}
}

// Policy is a built-in policy, with either of its functions replaced. Auto
// with a function replaced takes the other from Balanced. The zero value is Auto.
type Policy struct {
	Name              Name
	Temporal, Spatial Utility
}

// Scene is what a policy needs to know of the video around a frame.
type Scene struct {
	// Rate is the full frame rate, per second.
	Rate float64
	// Steady is the lowest frame rate, SteadyRate or more, at which the
	// frames' dependencies leave no long freeze.
	Steady float64
	// Busy runs from 0 in a still scene to 1 in a busy one.
	Busy float64
	// Layered says that there is detail to drop.
	Layered bool
}

// TemporalLoss returns the utility lost, 0 to 1, when the frame rate has fallen to rate.
func (p *Policy) TemporalLoss(rate float64, s Scene) float64 {
	switch {
	case !p.Temporal.IsZero():
		return 1 - p.Temporal.At(rate, s.Rate)
	case rate >= s.Rate:
		return 0
	case p.adapts(s):
		return autoTemporalLoss(rate, s)
	}
	return 1 - p.fallback().Temporal.At(rate, s.Rate)
}

// SpatialLoss returns the utility lost, 0 to 1, when only a share of the detail is kept.
func (p *Policy) SpatialLoss(kept float64, s Scene) float64 {
	switch {
	case !p.Spatial.IsZero():
		return 1 - p.Spatial.At(kept, 1)
	case p.adapts(s):
		first, last := phase(1 - s.Busy)
		return between(last, first, kept)
	}
	return 1 - p.fallback().Spatial.At(kept, 1)
}

func (p *Policy) adapts(s Scene) bool {
	return p.Name == Auto && p.Temporal.IsZero() && p.Spatial.IsZero() && s.Layered
}

func (p *Policy) fallback() Policy {
	if functions, ok := fixed[p.Name]; ok {
		return functions
	}
	return fixed[Balanced]
}

// Auto spends the losses up to steadyLoss on detail and on the frames above
// the steady rate. At the extremes one of the two is gone, at handoverLoss,
// before the other starts to go. Both fall on the border between two levels.
const (
	handoverLoss = 5.0 / 14
	steadyLoss   = 10.0 / 14
)

// phase returns the losses between which a dimension goes: first at a
// lateness of 0, together with the other at 0.5, and last at 1.
func phase(lateness float64) (first, last float64) {
	return between(0, handoverLoss, 2*lateness-1), between(handoverLoss, steadyLoss, 2*lateness)
}

func autoTemporalLoss(rate float64, s Scene) float64 {
	steady := min(s.Steady, s.Rate)
	switch {
	case rate <= leastRate:
		return 1
	case rate < steady:
		return between(1, steadyLoss, (rate-leastRate)/(steady-leastRate))
	}
	first, last := phase(s.Busy)
	return between(last, first, (rate-steady)/(s.Rate-steady))
}
