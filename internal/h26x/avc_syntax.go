package h26x

import (
	"math/bits"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
)

// Limits that H.264 sets (7.4.2.1.1, 7.4.2.2 and 7.4.3).
const (
	avcSequenceSets    = 32
	avcPictureSets     = 256
	avcMaxCounterExtra = 12 // bits of a counter beyond the least, 4
	avcMaxRefIndex     = 31
	avcMaxSliceGroup   = 7
	avcMaxMapUnits     = 139264
	maxReorder         = 16
)

// Values of slice_type, modulo 5 (table 7-6).
const (
	sliceP = iota
	sliceB
	sliceI
	sliceSP
	sliceSI
)

func avcType(unit []byte) h264.NALUType { return h264.NALUType(unit[0] & 0x1F) }

func avcIsReference(unit []byte) bool { return unit[0]&0x60 != 0 }

// avcHasSliceHeader reports whether unit starts a slice of the base view.
func avcHasSliceHeader(unit []byte) bool {
	t := avcType(unit)
	return t == h264.NALUTypeNonIDR || t == h264.NALUTypeDataPartitionA || t == h264.NALUTypeIDR
}

// avcPPS holds the fields of a picture parameter set that shape a slice header.
type avcPPS struct {
	sps                  int
	bottomOrderPresent   bool
	lastRefIndex         [2]int
	weightedP, weightedB bool
	redundantCount       bool
}

func (a *avc) readSet(unit []byte) (id int, parent setID, ok bool) {
	if avcType(unit) == h264.NALUTypeSPS {
		sps := &h264.SPS{}
		// Some cameras cut the VUI short; all that decoding needs precedes it.
		if err := sps.Unmarshal(unit); err != nil && sps.VUI == nil || sps.ID >= avcSequenceSets ||
			max(sps.Log2MaxFrameNumMinus4, sps.Log2MaxPicOrderCntLsbMinus4) > avcMaxCounterExtra {
			return 0, setID{}, false
		}
		a.sps[sps.ID] = sps
		return int(sps.ID), setID{}, true
	}
	r := bitReader{data: unit[1:]} // 7.3.2.2
	id = r.upTo(avcPictureSets - 1)
	pps := &avcPPS{sps: r.upTo(avcSequenceSets - 1)}
	r.flag() // entropy_coding_mode_flag
	pps.bottomOrderPresent = r.flag()
	skipSliceGroups(&r)
	pps.lastRefIndex = [2]int{r.upTo(avcMaxRefIndex), r.upTo(avcMaxRefIndex)}
	pps.weightedP, pps.weightedB = r.flag(), r.bits(2) == 1
	r.skipCodes(3) // quantiser offsets
	r.bits(2)      // deblocking control, constrained intra prediction
	if pps.redundantCount = r.flag(); r.failed {
		return 0, setID{}, false
	}
	a.pps[id] = pps
	return id, setID{sequenceSet, pps.sps}, true
}

func skipSliceGroups(r *bitReader) {
	last := r.upTo(avcMaxSliceGroup)
	if last == 0 {
		return
	}
	switch r.ue() { // slice_group_map_type
	case 0:
		r.skipCodes(last + 1)
	case 2:
		r.skipCodes(2 * last)
	case 3, 4, 5:
		r.flag()
		r.ue()
	case 6:
		r.bits((r.upTo(avcMaxMapUnits) + 1) * bits.Len(uint(last)))
	}
}

// avcSlice is a slice header (7.3.3).
type avcSlice struct {
	sps            *h264.SPS
	pps            int
	kind           int
	idr, reference bool
	field, bottom  bool
	frameNum       counter
	// orderLSB has no width unless pic_order_cnt_type is 0.
	orderLSB   counter
	orderDelta int
	// resets says that the picture empties the decoder's references and counts
	// as number 0 afterwards: memory management operation 5.
	resets bool
	// marks says that references are kept otherwise than by the sliding window.
	marks bool
}

func (a *avc) readSlice(unit []byte) (s avcSlice, ok bool) {
	r := bitReader{data: unit[1:]}
	s.idr, s.reference = avcType(unit) == h264.NALUTypeIDR, avcIsReference(unit)
	r.ue() // first_mb_in_slice
	s.kind, s.pps = r.ue()%5, r.upTo(avcPictureSets-1)
	pps := a.pps[s.pps]
	if pps == nil || a.sps[pps.sps] == nil {
		return s, false
	}
	s.sps = a.sps[pps.sps]
	if s.sps.SeparateColourPlaneFlag {
		r.bits(2)
	}
	s.frameNum = r.counter(int(s.sps.Log2MaxFrameNumMinus4) + 4)
	s.field = !s.sps.FrameMbsOnlyFlag && r.flag()
	s.bottom = s.field && r.flag()
	if s.idr {
		r.ue() // idr_pic_id
	}
	hasDelta := s.sps.PicOrderCntType == 1 && !s.sps.DeltaPicOrderAlwaysZeroFlag
	if s.sps.PicOrderCntType == 0 {
		s.orderLSB = r.counter(int(s.sps.Log2MaxPicOrderCntLsbMinus4) + 4)
	} else if hasDelta {
		s.orderDelta = r.se()
	}
	if (s.sps.PicOrderCntType == 0 || hasDelta) && pps.bottomOrderPresent && !s.field {
		r.se()
	}
	if s.reference {
		s.skipPrediction(&r, pps)
		s.readMarking(&r)
	}
	return s, !r.failed
}

// skipPrediction passes from redundant_pic_cnt to dec_ref_pic_marking.
func (s *avcSlice) skipPrediction(r *bitReader, pps *avcPPS) {
	if pps.redundantCount {
		r.ue()
	}
	lists, weighted := 1, pps.weightedP
	switch s.kind {
	case sliceI, sliceSI:
		return
	case sliceB:
		lists, weighted = 2, pps.weightedB
		r.flag() // direct_spatial_mv_pred_flag
	}
	lastIndex := pps.lastRefIndex
	if r.flag() {
		for list := range lists {
			lastIndex[list] = r.upTo(avcMaxRefIndex)
		}
	}
	const endOfModifications = 3 // 7.3.3.1
	for range lists {
		for modified := r.flag(); modified && !r.failed && r.ue() != endOfModifications; {
			r.ue()
		}
	}
	if weighted {
		s.skipWeights(r, lastIndex[:lists])
	}
}

// skipWeights passes over pred_weight_table (7.3.3.2).
func (s *avcSlice) skipWeights(r *bitReader, lastIndex []int) {
	chroma := s.sps.ChromaFormatIdc != 0 && !s.sps.SeparateColourPlaneFlag
	if r.ue(); chroma {
		r.ue()
	}
	for _, last := range lastIndex {
		for range last + 1 {
			if r.flag() {
				r.skipCodes(2)
			}
			if chroma && r.flag() {
				r.skipCodes(4)
			}
		}
	}
}

// readMarking reads dec_ref_pic_marking (7.3.3.3).
func (s *avcSlice) readMarking(r *bitReader) {
	if s.idr {
		s.marks = r.bits(2)&1 != 0 // long_term_reference_flag
		return
	}
	const end, unmark, reset = 0, 1, 5
	operands := [...]int{2: 1, 3: 2, 4: 1, 6: 1}
	for adaptive := r.flag(); adaptive; {
		switch operation := r.upTo(len(operands) - 1); operation {
		case end:
			return
		case unmark: // some encoders spell out what the sliding window would do
			age := r.ue() + 1
			s.marks = s.marks || age != int(s.sps.MaxNumRefFrames)
		default:
			s.marks, s.resets = true, s.resets || operation == reset
			r.skipCodes(operands[operation])
		}
	}
}

// recoveryPoint is the SEI message of D.1.8.
type recoveryPoint struct{ present, exact, brokenLink bool }

func readRecoveryPoint(unit []byte) recoveryPoint {
	const recoveryPointType = 6
	r := bitReader{data: unit[1:]}
	number := func() (v int) {
		for b := 0xFF; b == 0xFF; v += b {
			b = r.bits(8)
		}
		return v
	}
	for !r.failed {
		kind, size := number(), number()
		if kind == recoveryPointType {
			frames, exactMatch, brokenLink := r.ue(), r.flag(), r.flag()
			return recoveryPoint{!r.failed, frames == 0 && exactMatch, brokenLink}
		}
		r.bits(8 * size)
	}
	return recoveryPoint{}
}
