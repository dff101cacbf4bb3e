// Libgstspeg is the loadable plugin. Build it with -buildmode=c-shared.
package main

// A Go runtime cannot be unloaded, so the library must stay mapped.

// #cgo linux LDFLAGS: -Wl,-z,nodelete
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
