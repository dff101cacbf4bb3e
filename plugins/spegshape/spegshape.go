// Package spegshape is the bin that makes a standard video stream smaller, for
// receivers that know nothing of layers.
//
//	gst-launch-1.0 filesrc location=in.m2v ! spegshape bitrate=2000000 ! mpegtsmux alignment=7 ! udpsink host=127.0.0.1
package spegshape

import (
	"errors"
	"slices"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/policy"
	"github.com/gst-speg/gst-speg/plugins/internal/coded"
	"github.com/gst-speg/gst-speg/plugins/internal/mapping"
	"github.com/gst-speg/gst-speg/plugins/spegdec"
	"github.com/gst-speg/gst-speg/plugins/spegenc"
)

// defaultPolicy is not qosmap's: the output shows a picture in every frame
// period whatever is dropped, and is closest to the source when each is its own.
const defaultPolicy = policy.KeepMotion

var (
	mapped    = mapping.PropertiesWith(defaultPolicy)
	splitting = spegenc.Class.PropertiesNamed("motion-measure")
	merging   = spegdec.Class.PropertiesNamed("bitrate", "quantizer")
)

// Class is the element's type.
var Class = &gstutil.Class{
	Name: "spegshape", LongName: "SPEG rate shaper", Classification: "Codec/Converter/Video/Bin",
	Description: "Makes standard coded video fit a bitrate, without decoding it",
	Parent:      gstutil.Bin,
	Pads:        []gstutil.PadTemplate{gstutil.SinkTemplate(coded.InputCaps), gstutil.SrcTemplate(coded.OutputCaps)},
	Properties:  slices.Concat(merging, mapped, splitting, []gstutil.Property{coded.Threads}),
	Stats: "frames-in, frames (put out, not counting repeats), whole-frames (of those, with every layer), " +
		"repeats (made up for dropped frames), bytes-in, bytes-out",
	New: newShaper,
}

type shaper struct {
	*gstutil.Element
	enc, dec *gstutil.Object
	err      error // why the bin is empty
}

func newShaper(e *gstutil.Element) gstutil.Impl {
	children, err := e.AddChain("spegenc", "qosmap", "ppdrop", "spegdec")
	s := &shaper{Element: e, err: err}
	if err == nil {
		s.enc, s.dec = children[0], children[3]
		e.Forward(s.enc, splitting...)
		e.Forward(children[1], mapped...)
		e.Forward(s.dec, merging...)
		s.err = errors.Join(children[1].Set("policy", defaultPolicy), s.dec.Set("fill", true))
	}
	return s
}

func (s *shaper) Start() error { return s.err }

// PropertyChanged hands on the one property that two children share.
func (s *shaper) PropertyChanged(name string) {
	if name != "threads" || s.err != nil {
		return
	}
	for _, child := range []*gstutil.Object{s.enc, s.dec} {
		if err := child.Set(name, coded.Threads.Get(s.Element)); err != nil {
			s.PostError(err)
		}
	}
}

func (s *shaper) Stats() gstutil.Fields {
	if s.err != nil {
		return gstutil.Fields{}
	}
	in, out := s.enc.ReadStats(), s.dec.ReadStats()
	return gstutil.Fields{
		"frames-in": in["frames"], "frames": out["frames"], "whole-frames": out["whole-frames"], "repeats": out["repeats"],
		"bytes-in": in["bytes-in"], "bytes-out": out["bytes-out"],
	}
}
