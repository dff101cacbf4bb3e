package spegenc

import (
	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/codec"
	"github.com/gst-speg/gst-speg/internal/h26x"
	"github.com/gst-speg/gst-speg/internal/mpegcodec"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/plugins/internal/coded"
)

// source is the splitter for the input's codec; one of the two is set.
type source struct {
	mpeg *mpegcodec.Splitter
	h26x *h26x.Splitter
	// framed says that every buffer is whole pictures.
	framed bool
	// first is the frame number that the splitter's frame 0 goes out as.
	first uint64
}

// splitter returns the splitter in use. Bytes that come with no caps are MPEG.
func (e *encoder) splitter() codec.Splitter {
	s := &e.source
	if s.h26x != nil {
		return s.h26x
	}
	if s.mpeg == nil {
		s.mpeg = mpegcodec.NewSplitter()
		s.mpeg.Placed = e.placed
	}
	s.mpeg.Options = mpegcodec.SplitOptions{Motion: motionMeasure.Get(e.Element), Threads: int(coded.Threads.Get(e.Element)), Overlap: e.saved}
	return s.mpeg
}

func (e *encoder) orient(orientation string) {
	changed := orientation != e.orientation
	if e.orientation = orientation; changed && e.source.h26x != nil {
		e.setCaps(e.caps)
	}
}

func (e *encoder) setCaps(caps gstutil.Caps) bool {
	if e.caps = caps; e.orientation != "" && e.orientation != coded.Upright {
		caps = caps.With(gstutil.Fields{coded.Orientation: e.orientation})
	}
	d, fields := coded.Describe(caps), caps.Structure().Fields
	isMPEG := d.Codec == packet.MPEG1 || d.Codec == packet.MPEG2
	if isMPEG != (e.source.h26x == nil) {
		e.check(e.drain())
		e.source = source{first: e.end.Frame}
	}
	var err error
	switch {
	case isMPEG:
		header, _ := fields["codec_data"].([]byte)
		e.splitter()
		e.source.mpeg.Declare(header)
	case e.source.h26x == nil:
		e.source.h26x, err = h26x.NewSplitter(d)
	default:
		err = e.source.h26x.Describe(d)
	}
	if err != nil {
		e.PostError(gstutil.ErrFormat.Wrap(err))
	}
	e.source.framed = !isMPEG || fields["parsed"] == true
	return err == nil
}

// renumber makes frame numbers go on across a change of codec.
func (s *source) renumber(f *packet.Frame) {
	f.Number += s.first
	for i := range f.Layers {
		f.Layers[i].Frame = f.Number
	}
	if f.Side != nil {
		f.Side.Frame = f.Number
	}
}
