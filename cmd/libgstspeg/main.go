// Libgstspeg is the loadable plugin. Build it with -buildmode=c-shared,
// which also marks the library NODELETE: a Go runtime cannot be unloaded.
package main

import "C"

import (
	"unsafe"

	"github.com/gst-speg/gst-speg/plugins"
)

// GStreamer derives this symbol's name from the library's file name.
//
//export gst_plugin_speg_get_desc
func gst_plugin_speg_get_desc() unsafe.Pointer { return plugins.Descriptor() }

func main() {}
