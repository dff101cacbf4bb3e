package gstutil

/*
#include "gstutil.h"

static GParamSpec *find_property (GObject *object, char *name) {
  return g_object_class_find_property (G_OBJECT_GET_CLASS (object), name);
}

static GstState current_state (GstElement *element) {
  GST_OBJECT_LOCK (element);
  GstState state = GST_STATE (element);
  GST_OBJECT_UNLOCK (element);
  return state;
}
*/
import "C"

import (
	"fmt"
	"time"
	"unsafe"
)

// Object is any GstElement, seen from outside.
type Object struct{ _ C.GstElement }

func object(e *C.GstElement) *Object      { return (*Object)(unsafe.Pointer(e)) }
func (o *Object) c() *C.GstElement        { return (*C.GstElement)(unsafe.Pointer(o)) }
func (o *Object) gstObject() *C.GstObject { return (*C.GstObject)(unsafe.Pointer(o)) }
func (o *Object) gObject() *C.GObject     { return (*C.GObject)(unsafe.Pointer(o)) }

// Name returns the element's name.
func (o *Object) Name() string { return takeString(C.gst_object_get_name(o.gstObject())) }

// State returns the state that the element has reached.
func (o *Object) State() State { return State(C.current_state(o.c())) }

// SetState starts a state change.
func (o *Object) SetState(s State) StateResult {
	return StateResult(C.gst_element_set_state(o.c(), C.GstState(s)))
}

// AwaitState waits for a state change under way. StateAsync means that time ran out.
func (o *Object) AwaitState(timeout time.Duration) StateResult {
	wait := func(timeout time.Duration) StateResult {
		return StateResult(C.gst_element_get_state(o.c(), nil, nil, clockTime(timeout)))
	}
	// GStreamer takes a wait that a signal ended for a failure, and Go's scheduler
	// sends signals. Asking again with no wait tells the truth.
	for deadline := time.Now().Add(timeout); ; {
		result := wait(max(time.Until(deadline), 0))
		if result != StateFailure {
			return result
		}
		if result = wait(0); result != StateAsync {
			return result
		}
	}
}

// SendEvent hands an event, such as a seek, to the element.
func (o *Object) SendEvent(e *Event) bool { return C.gst_element_send_event(o.c(), e.c()) != 0 }

// Query puts a query to the element.
func (o *Object) Query(q *Query) bool { return C.gst_element_query(o.c(), q.c()) != 0 }

// Ask makes queries to the element.
func (o *Object) Ask() Asker { return o.Query }

// Set sets a property from a value's text, as gst-launch-1.0 does. A
// time.Duration counts nanoseconds.
func (o *Object) Set(name string, value any) error {
	spec := C.find_property(o.gObject(), intern(name))
	if spec == nil || spec.flags&C.G_PARAM_WRITABLE == 0 {
		return fmt.Errorf("%s has no writable property %q", o.Name(), name)
	}
	if d, ok := value.(time.Duration); ok {
		value = int64(d)
	}
	text := C.CString(fmt.Sprint(value))
	defer free(text)
	var v C.GValue
	C.g_value_init(&v, spec.value_type)
	defer C.g_value_unset(&v)
	if spec.value_type == C.G_TYPE_STRING {
		C.g_value_set_string(&v, text)
	} else if C.gst_value_deserialize(&v, text) == 0 || C.g_param_value_validate(spec, &v) != 0 {
		return fmt.Errorf("%v is not a valid %s for %s", value, name, o.Name())
	}
	C.g_object_set_property(o.gObject(), spec.name, &v)
	return nil
}

// Get returns a property as one of the types of [Fields], or nil if there is no such property.
func (o *Object) Get(name string) any {
	spec := C.find_property(o.gObject(), intern(name))
	if spec == nil {
		return nil
	}
	var v C.GValue
	C.g_value_init(&v, spec.value_type)
	defer C.g_value_unset(&v)
	C.g_object_get_property(o.gObject(), spec.name, &v)
	return goValue(&v)
}

// ReadStats returns the fields of speg-stats, or else of stats.
func (o *Object) ReadStats() Fields {
	stats, ok := o.Get("speg-stats").(Structure)
	if !ok {
		stats, _ = o.Get("stats").(Structure)
	}
	return stats.Fields
}

// Child returns the element of that name anywhere in a bin, or nil. The bin owns it.
func (o *Object) Child(name string) *Object {
	text := C.CString(name)
	defer free(text)
	child := C.gst_bin_get_by_name((*C.GstBin)(unsafe.Pointer(o)), text)
	if child != nil {
		C.gst_object_unref(C.gpointer(child))
	}
	return object(child)
}

// AddChain fills a [Bin] with new elements from these factories, each named as
// its factory and linked to the next, behind ghost pads "sink" and "src". The
// bin owns them.
func (e *Element) AddChain(factories ...string) ([]*Object, error) {
	children := make([]*Object, len(factories))
	for i, factory := range factories {
		child := C.gst_element_factory_make(intern(factory), intern(factory))
		if child == nil {
			return nil, ErrMissingPlugin.Wrap(fmt.Errorf("the element %s is missing: install the plugin that has it", factory))
		}
		C.gst_bin_add((*C.GstBin)(unsafe.Pointer(e.Object)), child)
		if i > 0 && C.gst_element_link(children[i-1].c(), child) == 0 {
			return nil, fmt.Errorf("cannot link %s to %s", factories[i-1], factory)
		}
		children[i] = object(child)
	}
	e.ghost("sink", children[0])
	e.ghost("src", children[len(children)-1])
	return children, nil
}

func (e *Element) ghost(name string, child *Object) {
	target := C.gst_element_get_static_pad(child.c(), intern(name))
	defer C.gst_object_unref(C.gpointer(target))
	C.gst_element_add_pad(e.c(), C.gst_ghost_pad_new_from_template(intern(name), target, e.template(name)))
}

// SendUpstream hands an upstream event to the element's pad "src", as if from downstream.
func (o *Object) SendUpstream(e *Event) bool {
	pad := C.gst_element_get_static_pad(o.c(), intern("src"))
	if pad == nil {
		e.Unref()
		return false
	}
	defer C.gst_object_unref(C.gpointer(pad))
	return C.gst_pad_send_event(pad, e.c()) != 0
}
