package gsttest

/*
#include <gst/gst.h>
#include <stdlib.h>

static GstStructure *live_objects (void) {
  GstStructure *objects = NULL;
  GList *tracers = gst_tracing_get_active_tracers ();
  for (GList *t = tracers; t && !objects; t = t->next)
    if (g_str_equal (G_OBJECT_TYPE_NAME (t->data), "GstLeaksTracer"))
      g_signal_emit_by_name (t->data, "get-live-objects", &objects);
  g_list_free_full (tracers, gst_object_unref);
  return objects;
}

static const char *live_type (const GValue *list, guint i) {
  const GstStructure *entry = gst_value_get_structure (gst_value_list_get_value (list, i));
  return G_VALUE_TYPE_NAME (gst_structure_get_value (entry, "object"));
}
*/
import "C"

import (
	"fmt"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
)

// Property is what GObject knows of a property, as text.
type Property struct {
	Name, Blurb, Type, Default string
	// Range holds the lowest and the highest value of a number.
	Range []string
	// Choices holds the nick and the description of each value of an enum.
	Choices                [][2]string
	Writable, WhilePlaying bool
}

// Properties returns the properties that a registered element adds to its base class.
func Properties(t testing.TB, factory string) []Property {
	t.Helper()
	name := C.CString(factory)
	defer C.free(unsafe.Pointer(name))
	element := C.gst_element_factory_make(name, nil)
	require.True(t, element != nil, "no element %s", factory)
	defer C.gst_object_unref(C.gst_object_ref_sink(C.gpointer(element)))
	class := element.object.object.g_type_instance.g_class
	var n C.guint
	specs := C.g_object_class_list_properties((*C.GObjectClass)(unsafe.Pointer(class)), &n)
	defer C.g_free(C.gpointer(specs))
	var properties []Property
	for _, spec := range unsafe.Slice(specs, n) {
		if spec.owner_type == class.g_type {
			properties = append(properties, describe(spec))
		}
	}
	return properties
}

func describe(spec *C.GParamSpec) Property {
	p := Property{
		Name: C.GoString(spec.name), Blurb: C.GoString(C.g_param_spec_get_blurb(spec)),
		Type:     C.GoString(C.g_type_name(spec.value_type)),
		Writable: spec.flags&C.G_PARAM_WRITABLE != 0, WhilePlaying: spec.flags&C.GST_PARAM_MUTABLE_PLAYING != 0,
	}
	if p.Writable {
		initial := C.gst_value_serialize(C.g_param_spec_get_default_value(spec))
		defer C.g_free(C.gpointer(initial))
		p.Default = strings.TrimPrefix(C.GoString(initial), "NULL")
	}
	switch raw := unsafe.Pointer(spec); C.g_type_fundamental(spec.value_type) {
	case C.G_TYPE_INT:
		p.Range = texts((*C.GParamSpecInt)(raw).minimum, (*C.GParamSpecInt)(raw).maximum)
	case C.G_TYPE_UINT:
		p.Range = texts((*C.GParamSpecUInt)(raw).minimum, (*C.GParamSpecUInt)(raw).maximum)
	case C.G_TYPE_UINT64:
		p.Range = texts((*C.GParamSpecUInt64)(raw).minimum, (*C.GParamSpecUInt64)(raw).maximum)
	case C.G_TYPE_DOUBLE:
		p.Range = texts((*C.GParamSpecDouble)(raw).minimum, (*C.GParamSpecDouble)(raw).maximum)
	case C.G_TYPE_ENUM:
		class := (*C.GParamSpecEnum)(raw).enum_class
		for _, v := range unsafe.Slice(class.values, class.n_values) {
			p.Choices = append(p.Choices, [2]string{C.GoString(v.value_nick), C.GoString(v.value_name)})
		}
	}
	return p
}

func texts(lowest, highest any) []string { return []string{fmt.Sprint(lowest), fmt.Sprint(highest)} }

// LiveObjects counts by type the objects that the leaks tracer knows to be
// alive. GST_TRACERS=leaks must be set before GStreamer is initialized.
func LiveObjects(t testing.TB) map[string]int {
	t.Helper()
	objects := C.live_objects()
	require.True(t, objects != nil, "the leaks tracer is not running")
	// The structure is not freed: that would release the objects, which it takes no reference to.
	list := C.gst_structure_get_value(objects, C.gst_structure_nth_field_name(objects, 0))
	counts := map[string]int{}
	for i := range C.gst_value_list_get_size(list) {
		counts[C.GoString(C.live_type(list, i))]++
	}
	return counts
}
