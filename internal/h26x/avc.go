package h26x

import (
	"slices"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// avc is the syntax of H.264. Every reference picture changes how later ones
// number and list their references, so each picture needs the last reference
// picture before it, whether or not it predicts from it.
type avc struct {
	sps [avcSequenceSets]*h264.SPS
	pps [avcPictureSets]*avcPPS

	// referenceOrder is the last reference picture's order count, frames the
	// last picture's frame_num without its wrapping (8.2.1).
	referenceOrder, frames int
	// firstField is set while a field waits for its second.
	firstField *avcSlice
	// keyOrder is the order count of the last open key frame. Pictures can lead
	// it until one trails it.
	keyOrder int
	mayLead  bool
	// intraRun counts the intra reference frames in a row; marked says that the
	// sliding window has not been alone in keeping references since the last IDR.
	intraRun int
	marked   bool

	renumbering
}

// assumedReorder stands in where a stream does not say how far it reorders. It
// covers a pyramid of 15 B frames.
const assumedReorder = 4

func (*avc) class(unit []byte) class {
	switch avcType(unit) {
	case h264.NALUTypeAccessUnitDelimiter:
		return delimiter
	case h264.NALUTypeSPS:
		return sequenceSet
	case h264.NALUTypePPS:
		return pictureSet
	default:
		return content
	}
}

func (a *avc) readPicture(units [][]byte) picture {
	var (
		pic      picture
		first    avcSlice
		recovery recoveryPoint
		intra    = true
	)
	for _, unit := range units {
		switch {
		case avcType(unit) == h264.NALUTypeSEI && !recovery.present:
			recovery = readRecoveryPoint(unit)
		case avcType(unit) == h264.NALUTypeSliceExtension:
			pic.reference = pic.reference || avcIsReference(unit)
		case avcHasSliceHeader(unit):
			s, ok := a.readSlice(unit)
			if pic.reference = pic.reference || s.reference; !ok {
				intra = false
				continue
			}
			if first.sps == nil {
				first, pic.loneField, pic.order = s, s.field, a.order(&s)
			}
			if s.bottom == first.bottom {
				intra = intra && s.kind == sliceI
			} else {
				pic.loneField = false
			}
			if s.reference {
				pic.anchor = unit
			}
			if !slices.Contains(pic.pictureSets, s.pps) {
				pic.pictureSets = append(pic.pictureSets, s.pps)
			}
		}
	}
	if first.sps == nil {
		pic.order, a.firstField = a.referenceOrder, nil
		return pic
	}
	pic.restartsOrder, pic.reorder, pic.brokenLink = first.idr || first.resets, avcReorder(first.sps), recovery.brokenLink
	if a.pair(&pic, first); !pic.secondField {
		pic.role = a.role(&first, pic.order, intra, recovery)
	}
	a.followIntraRun(&pic, &first, intra)
	return pic
}

// followIntraRun makes key frames of the pictures of an intra-only stream that
// marks none. Should a predicted picture come after all, it needs all that the
// sliding window holds.
func (a *avc) followIntraRun(pic *picture, s *avcSlice, intra bool) {
	a.marked = s.marks || a.marked && !s.idr
	if a.intraRun++; !intra || !s.reference || s.field || a.marked {
		a.intraRun = 0
	}
	if window := int(s.sps.MaxNumRefFrames); pic.role == weakKey && a.intraRun > window && window <= packet.MaxRefs {
		pic.role, pic.keeps = openKey, max(window-1, 0)
	}
}

// pair finds the second field of a frame (3.30 and 3.31).
func (a *avc) pair(pic *picture, s avcSlice) {
	waiting := a.firstField
	pic.secondField = pic.loneField && waiting != nil && !s.idr && !s.resets &&
		waiting.bottom != s.bottom && waiting.reference == s.reference &&
		(waiting.frameNum.value == s.frameNum.value || waiting.resets)
	if a.firstField = nil; pic.loneField && !pic.secondField {
		field := s
		a.firstField = &field
	}
}

func (a *avc) role(s *avcSlice, order int, intra bool, recovery recoveryPoint) role {
	switch {
	case s.idr:
		a.mayLead = false
		return closedKey
	// A decoder that holds one reference frame has nothing older after this one.
	case intra && s.reference && (recovery.exact || s.sps.MaxNumRefFrames <= 1):
		a.keyOrder, a.mayLead = order, true
		return openKey
	case a.mayLead && order < a.keyOrder && !s.resets:
		return openLeading
	}
	if a.mayLead = false; s.reference && (intra || recovery.present) {
		return weakKey
	}
	return trailing
}

// order returns a picture's order count (8.2.1), or a number that ranks the same.
func (a *avc) order(s *avcSlice) int {
	if s.idr {
		a.referenceOrder, a.frames = 0, 0
	}
	a.frames += s.frameNum.wrap(s.frameNum.value - a.frames)
	var order int
	switch s.sps.PicOrderCntType {
	case 0:
		order = a.referenceOrder + s.orderLSB.since(a.referenceOrder)
	case 1:
		order = expectedOrder(s, a.frames) + s.orderDelta
	default:
		order = 2 * a.frames // ties keep decode order
	}
	if s.resets {
		order, a.frames = 0, 0
	}
	if s.reference {
		a.referenceOrder = order
	}
	return order
}

// expectedOrder is expectedPicOrderCnt (8.2.1.2).
func expectedOrder(s *avcSlice, frames int) int {
	order := 0
	if !s.reference {
		order, frames = int(s.sps.OffsetForNonRefPic), max(frames-1, 0)
	}
	cycle := len(s.sps.OffsetForRefFrames)
	for i, offset := range s.sps.OffsetForRefFrames {
		order += int(offset) * ((frames + cycle - 1 - i) / cycle)
	}
	return order
}

func avcReorder(sps *h264.SPS) int {
	const baselineProfile = 66
	switch {
	case sps.PicOrderCntType == 2:
		return 0
	case sps.VUI != nil && sps.VUI.BitstreamRestriction != nil:
		return int(min(sps.VUI.BitstreamRestriction.MaxNumReorderFrames, maxReorder))
	case sps.ProfileIdc == baselineProfile:
		return 0
	}
	return assumedReorder
}
