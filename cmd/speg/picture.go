package main

import (
	"runtime"
	"sync"
	"time"
	"unsafe"

	"github.com/go-gst/go-glib/glib"
	"github.com/go-gst/go-gst/gst"
)

// picture is the stretch of stream time that a picture is shown for.
type picture struct{ start, length time.Duration }

// middle is the time from which playback in either direction starts with it.
func (p picture) middle() time.Duration { return p.start + p.length/2 }

// readSamplesAsPictures replaces the binding's conversion of GstSample values,
// which fails on NULL and keeps a decoder's buffers until Go collects garbage.
var readSamplesAsPictures = sync.OnceFunc(func() {
	glib.RegisterGValueMarshalers([]glib.TypeMarshaler{{T: glib.TypeFromName("GstSample"), F: samplePicture}})
})

func samplePicture(gvalue unsafe.Pointer) (any, error) {
	boxed := (*struct {
		gtype   uintptr
		pointer unsafe.Pointer
	})(gvalue).pointer
	if boxed == nil {
		return false, nil
	}
	sample := gst.FromGstSampleUnsafeFull(boxed)
	runtime.SetFinalizer(sample, nil) // it is only lent
	buffer := sample.GetBuffer()
	if buffer == nil {
		return false, nil
	}
	runtime.SetFinalizer(buffer, nil)
	defer buffer.Unref()
	at := sample.GetSegment().ToStreamTime(gst.FormatTime, uint64(buffer.PresentationTimestamp()))
	if gst.ClockTime(at) == gst.ClockTimeNone {
		return false, nil
	}
	return picture{time.Duration(at), max(time.Duration(buffer.Duration()), 0)}, nil
}

// shownPicture returns the picture that a playbin has on the screen, if any.
func shownPicture(playbin *gst.Element) (picture, bool) {
	readSamplesAsPictures()
	value, _ := playbin.GetProperty("sample")
	shown, ok := value.(picture)
	return shown, ok
}
