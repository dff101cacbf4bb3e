package gstutil

// #include "gstutil.h"
import "C"

import (
	"fmt"
	"maps"
	"slices"
	"time"
	"unsafe"
)

// Fields are the values of a GstStructure. These Go types convert both ways:
//
//	bool, int (gint), uint (guint), int64, uint64, float64, string,
//	Fraction, Caps, Structure, []byte (a GstBuffer), []any (a GstValueArray)
//
// A time.Duration becomes a guint64, and a []Structure an array. Coming from C,
// a GValueArray is a []any too, an enum is its nick, and any other type is its
// serialization.
type Fields map[string]any

// Structure is a GstStructure as a Go value.
type Structure struct {
	Name   string
	Fields Fields
}

// Fraction is a GstFraction.
type Fraction struct{ Num, Den int }

// Int returns a field of any integer type, or 0.
func (f Fields) Int(name string) int64 {
	switch v := f[name].(type) {
	case int:
		return int64(v)
	case uint:
		return int64(v)
	case int64:
		return v
	case uint64:
		return int64(v)
	}
	return 0
}

// c returns a new GstStructure.
func (s Structure) c() *C.GstStructure {
	structure := C.gst_structure_new_empty(intern(s.Name))
	s.Fields.storeIn(structure)
	return structure
}

func (f Fields) storeIn(structure *C.GstStructure) {
	for _, name := range slices.Sorted(maps.Keys(f)) {
		if f[name] == nil {
			C.gst_structure_remove_field(structure, intern(name))
			continue
		}
		C.gst_structure_take_value(structure, intern(name), newValue(f[name]))
	}
}

func goStructure(structure *C.GstStructure) Structure {
	if structure == nil {
		return Structure{}
	}
	s := Structure{C.GoString(C.gst_structure_get_name(structure)), Fields{}}
	for i := range C.guint(C.gst_structure_n_fields(structure)) {
		name := C.gst_structure_nth_field_name(structure, i)
		s.Fields[C.GoString(name)] = goValue(C.gst_structure_get_value(structure, name))
	}
	return s
}

// newValue returns a GValue that the caller must unset or hand over.
func newValue(value any) *C.GValue {
	v := new(C.GValue)
	C.g_value_init(v, typeOf(value))
	storeValue(v, value)
	return v
}

func typeOf(value any) C.GType {
	switch value.(type) {
	case bool:
		return C.G_TYPE_BOOLEAN
	case int:
		return C.G_TYPE_INT
	case uint:
		return C.G_TYPE_UINT
	case int64:
		return C.G_TYPE_INT64
	case uint64, time.Duration:
		return C.G_TYPE_UINT64
	case float64:
		return C.G_TYPE_DOUBLE
	case string:
		return C.G_TYPE_STRING
	case Fraction:
		return C.gst_fraction_get_type()
	case Caps:
		return C.gst_caps_get_type()
	case Structure:
		return C.gst_structure_get_type()
	case []byte:
		return C.gst_buffer_get_type()
	case []any, []Structure:
		return C.gst_value_array_get_type()
	}
	panic(fmt.Sprintf("a %T cannot be a GValue", value))
}

// storeValue sets a GValue that has the value's type.
func storeValue(v *C.GValue, value any) {
	switch value := value.(type) {
	case bool:
		C.g_value_set_boolean(v, gboolean(value))
	case int:
		C.g_value_set_int(v, C.gint(value))
	case uint:
		C.g_value_set_uint(v, C.guint(value))
	case int64:
		C.g_value_set_int64(v, C.gint64(value))
	case uint64:
		C.g_value_set_uint64(v, C.guint64(value))
	case time.Duration:
		C.g_value_set_uint64(v, C.guint64(value))
	case float64:
		C.g_value_set_double(v, C.gdouble(value))
	case string:
		C.g_value_take_string(v, glibString(value))
	case Fraction:
		if value.Den == 0 {
			value = Fraction{0, 1}
		}
		C.gst_value_set_fraction(v, C.gint(value.Num), C.gint(value.Den))
	case Caps:
		C.g_value_take_boxed(v, C.gconstpointer(value.c()))
	case Structure:
		C.g_value_take_boxed(v, C.gconstpointer(value.c()))
	case []byte:
		C.g_value_take_boxed(v, C.gconstpointer(NewBufferFrom(value)))
	case []any:
		appendValues(v, value)
	case []Structure:
		appendValues(v, value)
	}
}

func appendValues[T any](array *C.GValue, values []T) {
	for _, value := range values {
		C.gst_value_array_append_and_take_value(array, newValue(value))
	}
}

func goValue(v *C.GValue) any {
	switch v.g_type {
	case C.G_TYPE_BOOLEAN:
		return C.g_value_get_boolean(v) != 0
	case C.G_TYPE_INT:
		return int(C.g_value_get_int(v))
	case C.G_TYPE_UINT:
		return uint(C.g_value_get_uint(v))
	case C.G_TYPE_INT64:
		return int64(C.g_value_get_int64(v))
	case C.G_TYPE_UINT64:
		return uint64(C.g_value_get_uint64(v))
	case C.G_TYPE_DOUBLE:
		return float64(C.g_value_get_double(v))
	case C.G_TYPE_STRING:
		return C.GoString(C.g_value_get_string(v))
	case C.gst_fraction_get_type():
		return Fraction{int(C.gst_value_get_fraction_numerator(v)), int(C.gst_value_get_fraction_denominator(v))}
	case C.gst_caps_get_type():
		return goCaps(C.gst_value_get_caps(v))
	case C.gst_structure_get_type():
		return goStructure(C.gst_value_get_structure(v))
	case C.gst_buffer_get_type():
		if b := (*Buffer)(C.g_value_get_boxed(v)); b != nil {
			return b.Bytes()
		}
		return []byte(nil)
	case C.gst_value_array_get_type():
		values := make([]any, C.gst_value_array_get_size(v))
		for i := range values {
			values[i] = goValue(C.gst_value_array_get_value(v, C.guint(i)))
		}
		return values
	case C.g_type_from_name(intern("GValueArray")):
		return goValueArray((*C.GValueArray)(C.g_value_get_boxed(v)))
	}
	return takeString(C.gst_value_serialize(v))
}

func goValueArray(array *C.GValueArray) []any {
	if array == nil {
		return nil
	}
	values := make([]any, array.n_values)
	for i := range values {
		values[i] = goValue(&unsafe.Slice(array.values, len(values))[i])
	}
	return values
}

// Caps are GstCaps as text, so that they need no releasing. Each method parses
// them: keep them off the path of every buffer. Text that does not parse, the
// empty string included, stands for no format at all.
type Caps string

// NewCaps returns fixed caps.
func NewCaps(name string, fields Fields) Caps {
	structure := Structure{name, fields}.c()
	caps := C.gst_caps_new_empty()
	C.gst_caps_append_structure(caps, structure)
	return takeCaps(caps)
}

// c returns new, writable GstCaps.
func (c Caps) c() *C.GstCaps {
	if c != "" {
		text := C.CString(string(c))
		defer free(text)
		if caps := C.gst_caps_from_string(text); caps != nil {
			return caps
		}
	}
	return C.gst_caps_new_empty()
}

func goCaps(caps *C.GstCaps) Caps {
	if caps == nil || C.gst_caps_is_empty(caps) != 0 {
		return ""
	}
	return Caps(takeString(C.gst_caps_to_string(caps)))
}

func takeCaps(caps *C.GstCaps) Caps {
	if caps != nil {
		defer C.gst_caps_unref(caps)
	}
	return goCaps(caps)
}

// Structure returns the first structure, or the zero value if there is none.
func (c Caps) Structure() Structure {
	caps := c.c()
	defer C.gst_caps_unref(caps)
	if C.gst_caps_get_size(caps) == 0 {
		return Structure{}
	}
	return goStructure(C.gst_caps_get_structure(caps, 0))
}

// Name returns the first structure's media type.
func (c Caps) Name() string { return c.Structure().Name }

// With returns the caps with fields set in every structure. A nil value removes its field.
func (c Caps) With(fields Fields) Caps {
	caps := c.c()
	for i := range C.gst_caps_get_size(caps) {
		fields.storeIn(C.gst_caps_get_structure(caps, i))
	}
	return takeCaps(caps)
}

// Fixed reports whether the caps describe exactly one format.
func (c Caps) Fixed() bool {
	caps := c.c()
	defer C.gst_caps_unref(caps)
	return C.gst_caps_is_fixed(caps) != 0
}

// Intersect returns the formats in both, in the order of c, or "" if there are none.
func (c Caps) Intersect(other Caps) Caps {
	first, second := c.c(), other.c()
	defer C.gst_caps_unref(first)
	defer C.gst_caps_unref(second)
	return takeCaps(C.gst_caps_intersect_full(first, second, C.GST_CAPS_INTERSECT_FIRST))
}
