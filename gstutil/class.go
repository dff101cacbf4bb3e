package gstutil

// #include "gstutil.h"
import "C"

import (
	"fmt"
	"runtime/cgo"
	"slices"
	"strings"
	"sync"
	"unsafe"
)

const author = "The gst-speg project"

// Class describes a type of element.
type Class struct {
	// Name is the factory's name, and that of the debug category.
	Name                                  string
	LongName, Classification, Description string
	Rank                                  Rank
	// Parent is the class to derive from; nil means GstElement.
	Parent     *Parent
	Pads       []PadTemplate
	Properties []Property
	// Stats documents the fields of the stats property, with their units:
	// "packets (passed on), delay (ns)".
	Stats string
	// New creates an instance's state and its pads. Properties have their
	// defaults at this point.
	New func(*Element) Impl

	once     sync.Once
	gtype    C.GType
	category *C.GstDebugCategory
}

// Parent is a C class that elements can derive from. A file of this package
// that binds a base class declares one; its trampolines find their way back to
// Go with elementOf.
type Parent struct {
	gtype func() C.GType
	// typeInit, if set, adds interfaces to the new type.
	typeInit func(c *Class, gtype C.GType)
	// classInit, if set, overrides virtual methods in the new class structure.
	classInit func(c *Class, class unsafe.Pointer)
}

// Bin is the Parent of elements that are made of other elements.
var Bin = &Parent{gtype: func() C.GType { return C.gst_bin_get_type() }}

var plainElement = &Parent{gtype: func() C.GType { return C.gst_element_get_type() }}

// Direction is the way that data goes through a pad.
type Direction int

// The directions.
const (
	Src  Direction = C.GST_PAD_SRC
	Sink Direction = C.GST_PAD_SINK
)

// Presence says when a template's pads exist.
type Presence int

// The presences.
const (
	Always    Presence = C.GST_PAD_ALWAYS
	Sometimes Presence = C.GST_PAD_SOMETIMES
	Request   Presence = C.GST_PAD_REQUEST
)

// PadTemplate describes pads that an element can have.
type PadTemplate struct {
	Name      string
	Direction Direction
	Presence  Presence
	Caps      Caps

	// gtype, if set, is the pads' type, for base classes that need their own.
	gtype func() C.GType
}

// SinkTemplate describes a pad "sink" that is always there.
func SinkTemplate(caps Caps) PadTemplate {
	return PadTemplate{Name: "sink", Direction: Sink, Caps: caps}
}

// SrcTemplate describes a pad "src" that is always there.
func SrcTemplate(caps Caps) PadTemplate {
	return PadTemplate{Name: "src", Direction: Src, Caps: caps}
}

// PropertiesNamed returns some of the class's properties, for another class
// to offer as well. It panics on an unknown name.
func (c *Class) PropertiesNamed(names ...string) []Property {
	found := make([]Property, len(names))
	for i, name := range names {
		found[i] = c.Properties[c.propertyIndex(name)]
	}
	return found
}

func (c *Class) propertyIndex(name string) int {
	i := slices.IndexFunc(c.Properties, func(p Property) bool { return p.spec().name == name })
	if i < 0 {
		panic(fmt.Sprintf("%s has no property %q", c.Name, name))
	}
	return i
}

func (c *Class) parent() *Parent {
	if c.Parent == nil {
		return plainElement
	}
	return c.Parent
}

func (c *Class) register(plugin *C.GstPlugin) error {
	c.once.Do(func() {
		c.category = C._gst_debug_category_new(intern(c.Name), 0, intern(c.LongName))
		name := intern("Gst" + strings.ToUpper(c.Name[:1]) + c.Name[1:])
		if C.g_type_from_name(name) != 0 {
			return
		}
		c.gtype = C.speg_register_type(c.parent().gtype(), name, C.guintptr(cgo.NewHandle(c)))
		if typeInit := c.parent().typeInit; typeInit != nil {
			typeInit(c, c.gtype)
		}
	})
	if c.gtype == 0 {
		return fmt.Errorf("%s is already in this process: register the elements before any is loaded from libgstspeg.so", c.Name)
	}
	if C.gst_element_register(plugin, intern(c.Name), C.guint(c.Rank), c.gtype) == 0 {
		return fmt.Errorf("cannot register the element %s", c.Name)
	}
	return nil
}

//export spegClassInit
func spegClassInit(handle C.guintptr, class *C.GstElementClass) {
	defer reportPanic()
	c := cgo.Handle(handle).Value().(*Class)
	C.gst_element_class_set_static_metadata(class, intern(c.LongName), intern(c.Classification), intern(c.Description), intern(author))
	for _, t := range c.Pads {
		C.gst_element_class_add_pad_template(class, t.c())
	}
	c.installProperties((*C.GObjectClass)(unsafe.Pointer(class)))
	if classInit := c.parent().classInit; classInit != nil {
		classInit(c, unsafe.Pointer(class))
	}
}

func (t PadTemplate) c() *C.GstPadTemplate {
	caps := t.Caps.c()
	defer C.gst_caps_unref(caps)
	if t.gtype == nil {
		return C.gst_pad_template_new(intern(t.Name), C.GstPadDirection(t.Direction), C.GstPadPresence(t.Presence), caps)
	}
	return C.gst_pad_template_new_with_gtype(intern(t.Name), C.GstPadDirection(t.Direction), C.GstPadPresence(t.Presence), caps, t.gtype())
}
