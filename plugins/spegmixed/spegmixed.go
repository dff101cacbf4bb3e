// Package spegmixed holds the decoders for a play-list whose clips differ in
// their codecs. GStreamer 1.22's autopluggers cannot seek across such a change,
// so these elements hide it from them.
//
//	gst-launch-1.0 spegsrc location=cut.m3u ! spegdec ! spegmixedvideodec ! videoconvert ! autovideosink
package spegmixed

import (
	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/plugins/internal/coded"
)

// VideoClass and AudioClass describe the elements.
var (
	VideoClass = newClass("video", "Video", coded.MixedVideo)
	AudioClass = newClass("audio", "Audio", coded.MixedAudio)
)

func newClass(kind, classification string, input gstutil.Caps) *gstutil.Class {
	return &gstutil.Class{
		Name: "spegmixed" + kind + "dec", LongName: "SPEG mixed " + kind + " decoder", Classification: "Codec/Decoder/" + classification,
		Description: "Decodes the " + kind + " of a play-list whose clips differ in their codecs, with a stock decoder for each",
		Rank:        gstutil.RankPrimary,
		Parent:      gstutil.Bin,
		Pads:        []gstutil.PadTemplate{gstutil.SinkTemplate(input), gstutil.SrcTemplate(gstutil.Caps(kind + "/x-raw(ANY)"))},
		Stats:       "decoding (whether a decoder has been chosen)",
		New: func(e *gstutil.Element) gstutil.Impl {
			e.SwitchDecoders()
			return decoder{e}
		},
	}
}

type decoder struct{ *gstutil.Element }

func (d decoder) Stats() gstutil.Fields { return gstutil.Fields{"decoding": d.Child("decoder") != nil} }
