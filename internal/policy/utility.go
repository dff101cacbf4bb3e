package policy

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// MaxPoints is the number of points that a utility function can have.
const MaxPoints = 64

// Utility is a piecewise-linear function from quality to its worth, 0 to 1.
// It is level above its best point and 0 below its worst. The zero value is
// no function at all. A Utility never changes, so copies are safe to share.
type Utility struct {
	text   string
	points []point // by rising utility
}

type point struct {
	quality float64
	// relative makes quality a share of the full quality.
	relative bool
	utility  float64
}

// ParseTemporal reads a function of frames per second, such as "30:1,5:0". A
// quality such as "50%" is a share of the stream's own frame rate. Empty text
// gives the zero Utility.
func ParseTemporal(text string) (Utility, error) {
	u, err := parse(text, math.MaxFloat64)
	if err != nil {
		return Utility{}, fmt.Errorf(`%w; write FRAMES-PER-SECOND:UTILITY points, as in "30:1,5:0"`, err)
	}
	return u, nil
}

// ParseSpatial reads a function of the share of detail kept, such as
// "1:1,0:0". Empty text gives the zero Utility.
func ParseSpatial(text string) (Utility, error) {
	u, err := parse(text, 1)
	if err != nil {
		return Utility{}, fmt.Errorf(`%w; write SHARE-OF-DETAIL:UTILITY points, as in "1:1,0:0"`, err)
	}
	return u, nil
}

func parse(text string, maxQuality float64) (Utility, error) {
	if strings.TrimSpace(text) == "" {
		return Utility{}, nil
	}
	fields := strings.SplitN(text, ",", MaxPoints+1)
	if len(fields) > MaxPoints {
		return Utility{}, fmt.Errorf("it has more than %d points", MaxPoints)
	}
	u := Utility{text: text}
	for _, field := range fields {
		p, err := parsePoint(strings.TrimSpace(field), maxQuality)
		if err != nil {
			return Utility{}, err
		}
		u.points = append(u.points, p)
	}
	if len(u.points) < 2 {
		return Utility{}, errors.New("it needs at least two points")
	}
	slices.SortFunc(u.points, func(a, b point) int {
		return cmp.Or(cmp.Compare(a.utility, b.utility), cmp.Compare(a.rank(), b.rank()))
	})
	return u, checkRising(u.points)
}

// rank orders points of equal utility before the full quality is known, by
// taking it to be a usual frame rate.
func (p point) rank() float64 { return p.at(30) }

func (p point) at(full float64) float64 {
	if p.relative {
		return p.quality * full
	}
	return p.quality
}

func parsePoint(field string, maxQuality float64) (point, error) {
	left, right, found := strings.Cut(field, ":")
	if !found {
		return point{}, fmt.Errorf("point %q has no colon", field)
	}
	left, percent := strings.CutSuffix(strings.TrimSpace(left), "%")
	limit := maxQuality
	if percent {
		limit = 100
	}
	quality, err := parseNumber("quality", left, limit)
	if err != nil {
		return point{}, err
	}
	if percent {
		quality /= 100
	}
	utility, err := parseNumber("utility", right, 1)
	return point{quality, percent && maxQuality > 1, utility}, err
}

func parseNumber(what, text string, limit float64) (float64, error) {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	switch {
	case err != nil || math.IsNaN(v) || math.IsInf(v, 0):
		return 0, fmt.Errorf("%s %q is not a number", what, text)
	case v < 0:
		return 0, fmt.Errorf("%s %g is negative", what, v)
	case v > limit:
		return 0, fmt.Errorf("%s %g is above %g", what, v, limit)
	}
	return v, nil
}

// checkRising refuses a function by which losing quality would be a gain.
func checkRising(points []point) error {
	for i, high := range points {
		for _, low := range points[:i] {
			switch {
			case low.relative != high.relative:
			case low.quality == high.quality:
				return errors.New("two points have the same quality")
			case low.quality > high.quality:
				return errors.New("utility falls as quality rises")
			}
		}
	}
	return nil
}

// IsZero reports whether there is no function.
func (u Utility) IsZero() bool { return len(u.points) == 0 }

// String returns the text that the function was parsed from.
func (u Utility) String() string { return u.text }

// At returns the worth of a quality, where full is what 100% stands for.
func (u Utility) At(quality, full float64) float64 {
	var from, worth float64
	for i, p := range u.points {
		to := max(p.at(full), from)
		if quality < to {
			if i == 0 {
				return 0
			}
			return between(worth, p.utility, (quality-from)/(to-from))
		}
		from, worth = to, p.utility
	}
	return worth
}

// between returns the value a share of the way from a to b.
func between(a, b, share float64) float64 { return a + (b-a)*min(max(share, 0), 1) }
