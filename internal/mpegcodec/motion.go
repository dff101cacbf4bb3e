package mpegcodec

import (
	"math"

	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/packet"
)

// MotionMeasure is a way to tell a busy scene from a still one.
type MotionMeasure int

const (
	// MotionVectors is the mean speed of the macroblocks. It works with any
	// encoder, and with no B pictures.
	MotionVectors MotionMeasure = iota
	// MotionInterpolated is Claypool and Tripathi's measure: the share of
	// interpolated macroblocks in B pictures.
	MotionInterpolated
)

const (
	// motionFrames is how many frames a measurement covers.
	motionFrames = 4
	// stillShare is the share of interpolated macroblocks above which motion is low.
	stillShare = 0.45
	// busySpeed, in picture widths a second, is the speed above which motion is high.
	busySpeed = 0.06
	// intraSpeed is the speed that an intra macroblock in a predicted picture
	// counts as: the encoder found nothing to predict it from.
	intraSpeed = 4 * busySpeed
	// stepsPerDoubling is the scale of packet.Motion for speeds.
	stepsPerDoubling = 32
)

// mean is a sum with the number of its terms.
type mean struct{ sum, count float64 }

// motionMeter measures motion over the latest frames that say anything of it.
type motionMeter struct {
	recent [motionFrames]mean
	next   int
}

// measure sets the motion of an anchor and its B frames.
func (m *motionMeter) measure(group []*frame, measure MotionMeasure) {
	for i, f := range group {
		// The distances to the frame's references, in frames.
		distances := [2]int{i, len(group) - i}
		if i == 0 {
			distances[0] = len(group)
		}
		if sample := f.motionSample(measure, distances); sample.count > 0 {
			m.recent[m.next%motionFrames] = sample
			m.next++
		}
		f.layers[0].Motion = m.value(measure)
	}
}

func (f *frame) motionSample(measure MotionMeasure, distances [2]int) mean {
	a := &f.activity
	if measure == MotionInterpolated && f.picture.Type == mpeg.PictureB {
		return mean{float64(a.Interpolated), float64(a.Macroblocks)}
	}
	if measure == MotionInterpolated || f.picture.Type == mpeg.PictureI || f.sequence.Width == 0 {
		return mean{}
	}
	halfPixels := float64(a.Travel[0])/float64(distances[0]) + float64(a.Travel[1])/float64(distances[1])
	widthsPerSecond := halfPixels / 2 / float64(f.sequence.Width) / fieldTime(&f.sequence, 2).Seconds()
	return mean{widthsPerSecond + intraSpeed*float64(a.Intra), float64(a.Predicted[0] + a.Predicted[1] + a.Intra)}
}

func (m *motionMeter) value(measure MotionMeasure) packet.Motion {
	var all mean
	for _, sample := range m.recent {
		all = mean{all.sum + sample.sum, all.count + sample.count}
	}
	if all.count == 0 {
		return packet.MotionUnknown
	}
	const boundary = float64(packet.MotionBoundary)
	v := all.sum / all.count
	switch {
	case measure == MotionVectors:
		v = boundary + stepsPerDoubling*math.Log2(v/busySpeed)
	case v > stillShare:
		v = boundary * (1 - v) / (1 - stillShare)
	default:
		v = boundary * (2 - v/stillShare)
	}
	return packet.Motion(min(max(v, 1), math.MaxUint8))
}
