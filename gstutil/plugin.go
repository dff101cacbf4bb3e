package gstutil

/*
#cgo pkg-config: gstreamer-1.0
#include "gstutil.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"os"
	"runtime/cgo"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"unsafe"
)

// Rank says how readily autopluggers choose a feature.
type Rank uint

// GStreamer's ranks.
const (
	RankNone      Rank = C.GST_RANK_NONE
	RankMarginal  Rank = C.GST_RANK_MARGINAL
	RankSecondary Rank = C.GST_RANK_SECONDARY
	RankPrimary   Rank = C.GST_RANK_PRIMARY
)

// Feature is a *Class or a *TypeFinder.
type Feature interface {
	register(plugin *C.GstPlugin) error
}

// Plugin describes a plugin. A process has only one.
type Plugin struct {
	Name, Description, Version, License, Package, Origin string
	Features                                             []Feature

	once       sync.Once
	descriptor *C.GstPluginDesc
}

// described is the plugin that GStreamer's argument-less init function is for.
var described atomic.Pointer[Plugin]

// Init initializes GStreamer, unless the program has done so.
func Init() error {
	var failure *C.GError
	if C.gst_is_initialized() == 0 && C.gst_init_check(nil, nil, &failure) == 0 {
		return fmt.Errorf("initializing GStreamer: %w", takeError(failure))
	}
	return nil
}

// Register makes features available in this process, outside any plugin.
func Register(features ...Feature) error {
	if err := Init(); err != nil {
		return err
	}
	return registerAll(nil, features)
}

func registerAll(plugin *C.GstPlugin, features []Feature) error {
	for _, feature := range features {
		if err := feature.register(plugin); err != nil {
			return err
		}
	}
	return nil
}

// Descriptor returns the GstPluginDesc, which is in C memory and never freed.
func (p *Plugin) Descriptor() unsafe.Pointer {
	p.once.Do(func() {
		p.descriptor = (*C.GstPluginDesc)(C.g_malloc0(C.sizeof_GstPluginDesc))
		*p.descriptor = C.GstPluginDesc{
			major_version: C.GST_VERSION_MAJOR, minor_version: C.GST_VERSION_MINOR,
			name: intern(p.Name), description: intern(p.Description), version: intern(p.Version),
			license: intern(p.License), source: intern(p.Package), _package: intern(p.Package),
			origin: intern(p.Origin), plugin_init: C.GstPluginInitFunc(C.speg_plugin_init),
		}
		described.Store(p)
	})
	return unsafe.Pointer(p.descriptor)
}

// RegisterStatic registers the plugin as part of the running program. Its
// features replace those of an installed copy, which is then never loaded.
func (p *Plugin) RegisterStatic() error {
	if err := Init(); err != nil {
		return err
	}
	d := (*C.GstPluginDesc)(p.Descriptor())
	if C.gst_plugin_register_static(d.major_version, d.minor_version, d.name, d.description, d.plugin_init,
		d.version, d.license, d.source, d._package, d.origin) == 0 {
		return fmt.Errorf("GStreamer refused the plugin %s: GST_DEBUG=GST_PLUGIN_LOADING:5 shows why", p.Name)
	}
	return nil
}

//export spegPluginInit
func spegPluginInit(plugin *C.GstPlugin) C.gboolean {
	defer reportPanic()
	err := registerAll(plugin, described.Load().Features)
	if err != nil {
		fmt.Fprintln(os.Stderr, "gst-speg:", err)
	}
	return gboolean(err == nil)
}

//export spegReleaseHandle
func spegReleaseHandle(handle C.guintptr) {
	defer cgo.Handle(handle).Delete()
	defer reportPanic()
	if e, ok := cgo.Handle(handle).Value().(*Element); ok {
		if f, ok := e.impl.(Finalizer); ok {
			f.Finalize()
		}
	}
}

// reportPanic is deferred in callbacks that have no element to post an error on.
func reportPanic() {
	if cause := recover(); cause != nil {
		fmt.Fprintf(os.Stderr, "gst-speg: internal error: %v\n%s", cause, debug.Stack())
	}
}

// intern returns a C string that lives for ever, for names from a fixed set.
func intern(s string) *C.char {
	text := C.CString(s)
	defer free(text)
	return C.g_intern_string(text)
}

func free(text *C.char) { C.free(unsafe.Pointer(text)) }

// takeString converts and frees a string that GLib allocated.
func takeString(text *C.char) string {
	defer C.g_free(C.gpointer(text))
	return C.GoString(text)
}

func takeError(failure *C.GError) error {
	if failure == nil {
		return errors.New("no reason given")
	}
	defer C.g_error_free(failure)
	return errors.New(C.GoString(failure.message))
}

func gboolean(b bool) C.gboolean {
	if b {
		return 1
	}
	return 0
}

// TypeFinder recognizes a format from a stream's first bytes.
type TypeFinder struct {
	// Caps is what the format is called; it also names the feature.
	Caps Caps
	Rank Rank
	// Extensions is a comma-separated list of file name extensions, or empty.
	Extensions string
	// HeadSize is the most bytes that Find wants. It gets fewer if fewer are there.
	HeadSize int
	// Find returns the probability, 0 to 100, that head starts such a stream.
	Find func(head []byte) int
	// Details, if set, returns fields to add to the caps of a stream that was found.
	Details func(head []byte) Fields
}

func (f *TypeFinder) register(plugin *C.GstPlugin) error {
	caps := f.Caps.c()
	defer C.gst_caps_unref(caps)
	var extensions *C.char
	if f.Extensions != "" {
		extensions = intern(f.Extensions)
	}
	if C.speg_register_type_finder(plugin, intern(f.Caps.Name()), C.guint(f.Rank), extensions, caps, C.guintptr(cgo.NewHandle(f))) == 0 {
		return fmt.Errorf("cannot register the typefinder for %s", f.Caps)
	}
	return nil
}

//export spegTypeFind
func spegTypeFind(handle C.guintptr, find *C.GstTypeFind) {
	defer reportPanic()
	f := cgo.Handle(handle).Value().(*TypeFinder)
	size := f.HeadSize
	if length := C.gst_type_find_get_length(find); length > 0 && length < C.guint64(size) {
		size = int(length)
	}
	for ; size > 0; size /= 2 {
		data := C.gst_type_find_peek(find, 0, C.guint(size))
		if data == nil {
			continue
		}
		head := unsafe.Slice((*byte)(data), size)
		if probability := f.Find(head); probability > 0 {
			found := f.Caps
			if f.Details != nil {
				found = found.With(f.Details(head))
			}
			caps := found.c()
			C.gst_type_find_suggest(find, C.guint(probability), caps)
			C.gst_caps_unref(caps)
		}
		return
	}
}
