// Package gstutil is the thin layer of C under gst-speg's elements.
//
// It is not a public API. It exists for this module alone, and any release may
// change or remove any part of it. Programs embed the elements with
// plugins.Register and drive them through a GStreamer binding.
//
// An element is a [Class], a few properties and an [Impl]:
//
//	var drop = gstutil.Bool("drop", "Drop", "Whether to drop every buffer", false)
//
//	var Class = &gstutil.Class{
//		Name: "gate", LongName: "Gate", Classification: "Filter", Description: "Drops buffers",
//		Pads:       []gstutil.PadTemplate{gstutil.SinkTemplate("ANY"), gstutil.SrcTemplate("ANY")},
//		Properties: []gstutil.Property{drop},
//		New: func(e *gstutil.Element) gstutil.Impl {
//			g := &gate{Element: e}
//			e.StaticPad("sink", gstutil.PadFuncs{Chain: g.chain})
//			g.src = e.StaticPad("src", gstutil.PadFuncs{})
//			return g
//		},
//	}
//
//	func (g *gate) chain(b *gstutil.Buffer) gstutil.Flow {
//		if drop.Get(g.Element) {
//			b.Unref()
//			return gstutil.FlowOK
//		}
//		return g.src.Push(b)
//	}
//
// # Ownership
//
// Nothing here has a finalizer. *Buffer, *BufferList, *Event, *Query and
// *Object are the C pointers themselves and follow GStreamer's rules: a chain or
// event function owns its argument and must push it or Unref it; a query is only
// lent. [Caps], [Structure] and [Segment] are plain Go values.
//
// # Panics
//
// A panic in a callback becomes an element error. Start goroutines with
// [Element.Go] to give them the same protection.
package gstutil
