package h26x

import (
	"bytes"
	"slices"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h265"
)

// Limits that H.265 sets (7.4.3.2.1 and 7.4.3.3.1).
const (
	hevcSequenceSets    = 16
	hevcPictureSets     = 64
	hevcMaxCounterExtra = 12
	hevcHeaderSize      = 2
)

// hevc is the syntax of H.265, where a NAL unit's header tells its picture's
// role and sub-layer.
type hevc struct {
	sps [hevcSequenceSets]*hevcSPS
	pps [hevcPictureSets]*h265.PPS
	// anchorOrder is the order count of prevTid0Pic (8.3.1).
	anchorOrder int
	// running is false at the start and after an end of sequence.
	running bool
}

// hevcSPS holds the start of a sequence parameter set. The library's parser
// refuses sets with sub-layer profiles or long-term references.
type hevcSPS struct {
	topLayer       int
	nested         bool
	separatePlanes bool
	orderWidth     int
	reorder        int
}

func hevcType(unit []byte) h265.NALUType { return h265.NALUType(unit[0] >> 1 & 0x3F) }

// hevcInBaseLayer reports whether a unit has a whole header with nuh_layer_id 0.
func hevcInBaseLayer(unit []byte) bool {
	return len(unit) >= hevcHeaderSize && unit[0]&1 == 0 && unit[1]>>3 == 0
}

func (*hevc) class(unit []byte) class {
	if !hevcInBaseLayer(unit) {
		return content
	}
	switch hevcType(unit) {
	case h265.NALUType_AUD_NUT:
		return delimiter
	case h265.NALUType_VPS_NUT:
		return videoSet
	case h265.NALUType_SPS_NUT:
		return sequenceSet
	case h265.NALUType_PPS_NUT:
		return pictureSet
	default:
		return content
	}
}

func (h *hevc) readSet(unit []byte) (id int, parent setID, ok bool) {
	r := bitReader{data: unit[hevcHeaderSize:]}
	switch hevcType(unit) {
	case h265.NALUType_VPS_NUT:
		id = r.bits(4)
		return id, setID{}, !r.failed
	case h265.NALUType_SPS_NUT:
		parent = setID{videoSet, r.bits(4)}
		id, sps := readHEVCSequenceSet(&r)
		if !r.failed {
			h.sps[id] = sps
		}
		return id, parent, !r.failed
	default:
		pps := &h265.PPS{}
		if pps.Unmarshal(unit) != nil || pps.ID >= hevcPictureSets || pps.SPSID >= hevcSequenceSets {
			return 0, setID{}, false
		}
		h.pps[pps.ID] = pps
		return int(pps.ID), setID{sequenceSet, int(pps.SPSID)}, true
	}
}

// readHEVCSequenceSet reads 7.3.2.2.1 from sps_max_sub_layers_minus1 on.
func readHEVCSequenceSet(r *bitReader) (id int, sps *hevcSPS) {
	sps = &hevcSPS{topLayer: r.bits(3), nested: r.flag()}
	skipProfileTierLevel(r, sps.topLayer)
	id = r.upTo(hevcSequenceSets - 1)
	const chroma444 = 3
	sps.separatePlanes = r.ue() == chroma444 && r.flag()
	if r.skipCodes(2); r.flag() { // size, conformance window
		r.skipCodes(4)
	}
	r.skipCodes(2) // bit depths
	sps.orderWidth = r.upTo(hevcMaxCounterExtra) + 4
	if r.flag() { // buffering of the lower sub-layers
		r.skipCodes(3 * sps.topLayer)
	}
	r.ue()
	sps.reorder = r.upTo(maxReorder)
	return id, sps
}

// skipProfileTierLevel passes over 7.3.3.
func skipProfileTierLevel(r *bitReader, subLayers int) {
	const profileBits, levelBits, flagPairs = 88, 8, 8
	r.bits(profileBits + levelBits)
	if subLayers == 0 {
		return
	}
	size := 0
	for range subLayers {
		size += r.bits(1)*profileBits + r.bits(1)*levelBits
	}
	r.bits(2*(flagPairs-subLayers) + size)
}

func (h *hevc) readPicture(units [][]byte) picture {
	pic := picture{order: h.anchorOrder}
	placed := false
	for _, unit := range units {
		kind := hevcType(unit)
		switch {
		case kind == h265.NALUType_EOS_NUT || kind == h265.NALUType_EOB_NUT:
			h.running, pic.endsSequence = false, true
		case kind >= h265.NALUType_VPS_NUT:
		case !hevcInBaseLayer(unit):
			pic.reference = true
		default:
			r := bitReader{data: unit[hevcHeaderSize:]} // 7.3.6.1
			startsPicture := r.flag()
			if kind >= h265.NALUType_BLA_W_LP {
				r.flag() // no_output_of_prior_pics_flag
			}
			id := r.upTo(hevcPictureSets - 1)
			if !slices.Contains(pic.pictureSets, id) {
				pic.pictureSets = append(pic.pictureSets, id)
			}
			pps := h.pps[id]
			if startsPicture && !placed && pps != nil && h.sps[pps.SPSID] != nil {
				h.place(&pic, unit, h.sps[pps.SPSID], readOrderLSB(&r, kind, pps, h.sps[pps.SPSID]))
				placed = true
			} else if startsPicture || !placed {
				// Damage, or two pictures in one buffer.
				pic.reference, pic.layer = true, 0
			}
		}
	}
	return pic
}

// readOrderLSB reads a picture's first slice header on to its order count.
func readOrderLSB(r *bitReader, kind h265.NALUType, pps *h265.PPS, sps *hevcSPS) counter {
	if kind == h265.NALUType_IDR_W_RADL || kind == h265.NALUType_IDR_N_LP {
		return counter{width: sps.orderWidth}
	}
	r.bits(int(pps.NumExtraSliceHeaderBits))
	if r.ue(); pps.OutputFlagPresentFlag { // slice_type
		r.flag()
	}
	if sps.separatePlanes {
		r.bits(2)
	}
	return r.counter(sps.orderWidth)
}

// place derives a picture's role and order from its first slice (7.4.2.2, 8.3.1).
func (h *hevc) place(pic *picture, unit []byte, sps *hevcSPS, orderLSB counter) {
	kind := hevcType(unit)
	pic.layer, pic.reorder, pic.endsSequence = max(int(unit[1]&7)-1, 0), sps.reorder, false
	// Higher sub-layers may still predict from a sub-layer non-reference picture.
	subLayerReference := kind > h265.NALUType_RSV_VCL_N14 || kind%2 == 1
	pic.reference = pic.reference || subLayerReference || pic.layer < sps.topLayer
	if sps.nested {
		pic.switchLayer = pic.layer + 1
	}
	switch {
	case kind == h265.NALUType_TSA_N || kind == h265.NALUType_TSA_R:
		pic.switchLayer = pic.layer
	case kind == h265.NALUType_RADL_N || kind == h265.NALUType_RADL_R:
		pic.role = closedLeading
	case kind == h265.NALUType_RASL_N || kind == h265.NALUType_RASL_R:
		pic.role = openLeading
	case kind == h265.NALUType_CRA_NUT:
		pic.role, pic.brokenLink, pic.restartsOrder = openKey, !h.running, !h.running
	case kind >= h265.NALUType_BLA_W_LP && kind < h265.NALUType_CRA_NUT:
		pic.role, pic.restartsOrder = closedKey, true
	}
	if pic.order = h.anchorOrder + orderLSB.since(h.anchorOrder); pic.restartsOrder {
		pic.order, h.running = orderLSB.value, true
	}
	if pic.layer == 0 && subLayerReference && pic.role != closedLeading && pic.role != openLeading {
		h.anchorOrder, pic.anchor = pic.order, unit
	}
}

// splice relabels a CRA picture after a hole as a BLA picture, the standard's
// own means of splicing, so that a decoder does not count on from before the hole.
func (*hevc) splice(units [][]byte, broken bool) (changed bool) {
	const noOutputOfPriorPics = 0x40
	for i, unit := range units {
		if broken && len(unit) > hevcHeaderSize && hevcType(unit) == h265.NALUType_CRA_NUT {
			units[i], changed = bytes.Clone(unit), true
			units[i][0] = unit[0]&1 | byte(h265.NALUType_BLA_W_LP)<<1
			units[i][hevcHeaderSize] &^= noOutputOfPriorPics
		}
	}
	return changed
}
