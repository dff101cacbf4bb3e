// Package plugins gives Go programs the elements of the speg plugin.
//
// A Go program must not load libgstspeg.so, which has a Go runtime of its own.
// It calls [Register] instead, and then uses the elements by name through any
// GStreamer binding.
package plugins

import (
	"sync"
	"unsafe"

	"github.com/gst-speg/gst-speg/gstutil"
)

// Version is the version of gst-speg.
const Version = "0.1.0"

var plugin = &gstutil.Plugin{
	Name:        "speg",
	Description: "Video that fits any link without re-encoding",
	Version:     Version,
	License:     "LGPL",
	Package:     "gst-speg",
	Origin:      "https://github.com/gst-speg/gst-speg",
	Features:    features,
}

var register = sync.OnceValue(plugin.RegisterStatic)

// Register adds the elements to this process. It initializes GStreamer if the
// program has not, and may be called more than once.
func Register() error { return register() }

// Descriptor returns the GstPluginDesc that libgstspeg.so hands to GStreamer.
// Other programs have no use for it.
func Descriptor() unsafe.Pointer { return plugin.Descriptor() }
