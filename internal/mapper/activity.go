package mapper

import (
	"math"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// Times here are in seconds of the stream.
const (
	// undecided is how busy a scene of unknown motion is taken to be.
	undecided = 0.5
	// blendWidth is the range of motion, around the boundary, over which a
	// scene goes from still to busy.
	blendWidth = 48
	// motionMemory is the time over which motion is averaged, and motionLead
	// how far ahead it is read to make up for that, where the window allows.
	motionMemory, motionLead = 0.3, 0.4
	// deadBand is the least change of mind worth acting on.
	deadBand = 0.25
	// swingTime is what a move from still to busy takes.
	swingTime = 0.3
	// A move is not reversed before these times. Busy video looks worse with
	// few frames than still video does with little detail, so that way is quicker.
	holdBeforeBusy, holdBeforeStill = 0.7, 2.0
)

// activity follows how busy a stream is, no faster than a viewer can.
type activity struct {
	known       bool
	motion      float64 // the recent mean, from 0 (still) to 1 (busy)
	goal, value float64
	direction   float64 // of the last change of goal
	held        float64 // the time since then
}

func (a *activity) busy() float64 {
	if !a.known {
		return undecided
	}
	return a.value
}

// update moves on by one frame, the first in view.
func (a *activity) update(view []*picture, period float64) {
	ahead := min(int(motionLead/period), len(view)-1)
	for ahead >= 0 && view[ahead].motion == packet.MotionUnknown {
		ahead--
	}
	if ahead < 0 {
		return
	}
	motion := undecided + (float64(view[ahead].motion)-float64(packet.MotionBoundary))/blendWidth
	// Motion may overshoot the range a little, so that the mean reaches its ends.
	motion = min(max(motion, -deadBand), 1+deadBand)
	if !a.known {
		a.known, a.motion = true, motion
		a.goal, a.value = unit(motion), unit(motion)
	}
	a.motion += (motion - a.motion) * (1 - math.Exp(-period/motionMemory))
	a.held += period
	a.aim(unit(a.motion))
	step := period / swingTime
	a.value = min(max(a.goal, a.value-step), a.value+step)
}

func (a *activity) aim(target float64) {
	change := target - a.goal
	if extreme := target == 0 || target == 1; change == 0 || math.Abs(change) < deadBand && !extreme {
		return
	}
	hold := holdBeforeStill
	if change > 0 {
		hold = holdBeforeBusy
	}
	if change*a.direction >= 0 || a.held >= hold {
		a.goal, a.direction, a.held = target, change, 0
	}
}

func unit(v float64) float64 { return min(max(v, 0), 1) }
