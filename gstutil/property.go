package gstutil

// #include "gstutil.h"
import "C"

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"
)

// Property is a *Prop of any type.
type Property interface{ spec() *propertySpec }

// PropertyWatcher is told, on the setter's thread, after a property was set.
type PropertyWatcher interface{ PropertyChanged(name string) }

// Prop declares a property. Each element keeps its own value, which any thread
// reads with Get. Several classes can share one Prop.
type Prop[T any] struct{ propertySpec }

type propertySpec struct {
	name, nick, blurb string
	initial           any
	flags             C.GParamFlags
	check             func(any) error
	param             func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec
	fromC             func(*C.GValue) any
	toC               func(*C.GValue, any)
}

// setting is a property's value in one element.
type setting struct {
	value    atomic.Value
	set      atomic.Bool
	rejected atomic.Pointer[error]
	child    *Object // that holds the value instead
}

func (p *propertySpec) spec() *propertySpec { return p }

func newProp[T any](name, nick, blurb string, initial T,
	param func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec,
) *Prop[T] {
	return &Prop[T]{propertySpec{
		name: name, nick: nick, blurb: blurb, initial: initial, param: param,
		flags: C.G_PARAM_READWRITE | C.GST_PARAM_MUTABLE_PLAYING,
		fromC: goValue, toC: storeValue,
	}}
}

// Bool declares a boolean property.
func Bool(name, nick, blurb string, initial bool) *Prop[bool] {
	return newProp(name, nick, blurb, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.g_param_spec_boolean(name, nick, blurb, gboolean(initial), flags)
	})
}

// Int declares a gint property.
func Int(name, nick, blurb string, initial, lowest, highest int) *Prop[int] {
	return newProp(name, nick, blurb, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.g_param_spec_int(name, nick, blurb, C.gint(lowest), C.gint(highest), C.gint(initial), flags)
	})
}

// Uint declares a guint property.
func Uint(name, nick, blurb string, initial, lowest, highest uint) *Prop[uint] {
	return newProp(name, nick, blurb, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.g_param_spec_uint(name, nick, blurb, C.guint(lowest), C.guint(highest), C.guint(initial), flags)
	})
}

// Uint64 declares a guint64 property.
func Uint64(name, nick, blurb string, initial, lowest, highest uint64) *Prop[uint64] {
	return newProp(name, nick, blurb, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.g_param_spec_uint64(name, nick, blurb, C.guint64(lowest), C.guint64(highest), C.guint64(initial), flags)
	})
}

// Duration declares a guint64 property in nanoseconds.
func Duration(name, nick, blurb string, initial, lowest, highest time.Duration) *Prop[time.Duration] {
	p := newProp(name, nick, blurb, initial, Uint64(name, nick, blurb, uint64(initial), uint64(lowest), uint64(highest)).param)
	p.fromC = func(v *C.GValue) any { return time.Duration(C.g_value_get_uint64(v)) }
	return p
}

// String declares a string property. The empty string is NULL in C.
func String(name, nick, blurb, initial string) *Prop[string] {
	p := newProp(name, nick, blurb, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		if initial == "" {
			return C.g_param_spec_string(name, nick, blurb, nil, flags)
		}
		return C.g_param_spec_string(name, nick, blurb, intern(initial), flags)
	})
	p.toC = func(v *C.GValue, value any) {
		if value != "" {
			storeValue(v, value)
		}
	}
	return p
}

// EnumValue is one choice of an enum property; users write its Nick.
type EnumValue[T any] struct {
	Value       T
	Nick, Blurb string
}

// Enum declares a property of a GEnum type, such as "GstSpegPolicy". Properties
// that name the same type must give the same values.
func Enum[T ~int | ~uint8](name, nick, blurb, typeName string, initial T, values []EnumValue[T]) *Prop[T] {
	gtype := sync.OnceValue(func() C.GType {
		if known := C.g_type_from_name(intern(typeName)); known != 0 {
			return known
		}
		// The table ends with a zero entry and lives as long as the type: for ever.
		table := (*C.GEnumValue)(C.g_malloc0_n(C.gsize(len(values)+1), C.sizeof_GEnumValue))
		for i, v := range values {
			unsafe.Slice(table, len(values))[i] = C.GEnumValue{value: C.gint(v.Value), value_name: intern(v.Blurb), value_nick: intern(v.Nick)}
		}
		gtype := C.g_enum_register_static(intern(typeName), table)
		C.gst_type_mark_as_plugin_api(gtype, 0)
		return gtype
	})
	p := newProp(name, nick, blurb, initial, func(name, nick, blurb *C.char, flags C.GParamFlags) *C.GParamSpec {
		return C.g_param_spec_enum(name, nick, blurb, gtype(), C.gint(initial), flags)
	})
	p.fromC = func(v *C.GValue) any { return T(C.g_value_get_enum(v)) }
	p.toC = func(v *C.GValue, value any) { C.g_value_set_enum(v, C.gint(value.(T))) }
	return p
}

// Check makes the property refuse the values for which check fails. The old
// value stays. A running element posts the error at once; any other refuses to
// start, with that error, until the property is set to a good value.
func (p *Prop[T]) Check(check func(T) error) *Prop[T] {
	p.check = func(value any) error { return check(value.(T)) }
	return p
}

// BeforeStart documents that the element reads the property only as it starts.
func (p *Prop[T]) BeforeStart() *Prop[T] {
	p.flags = C.G_PARAM_READWRITE | C.GST_PARAM_MUTABLE_READY
	return p
}

// ReadOnly makes a property that only the element sets, with Store.
func (p *Prop[T]) ReadOnly() *Prop[T] {
	p.flags = C.G_PARAM_READABLE
	return p
}

// Get returns the property's value in e. It takes no lock.
func (p *Prop[T]) Get(e *Element) T { return e.settings[&p.propertySpec].value.Load().(T) }

// IsSet reports whether the user has set the property.
func (p *Prop[T]) IsSet(e *Element) bool { return e.settings[&p.propertySpec].set.Load() }

// Store changes the value from inside the element and emits "notify". Hold no
// lock: the application's handler runs at once.
func (p *Prop[T]) Store(e *Element, value T) {
	e.settings[&p.propertySpec].value.Store(value)
	C.g_object_notify(e.gObject(), intern(p.name))
}

// Forward hands some of a bin's properties to a child that has the same ones.
// Call it from Class.New.
func (e *Element) Forward(child *Object, properties ...Property) {
	for _, p := range properties {
		e.settings[p.spec()].child = child
	}
}

// A property's ID is its index in Class.Properties plus firstPropertyID.
const (
	statsID = iota + 1
	firstPropertyID
)

func (c *Class) installProperties(class *C.GObjectClass) {
	for i, property := range c.Properties {
		p := property.spec()
		C.g_object_class_install_property(class, C.guint(firstPropertyID+i), p.param(intern(p.name), intern(p.nick), intern(p.blurb), p.flags))
	}
	name, blurb := intern("stats"), "Statistics"
	if C.g_object_class_find_property(class, name) != nil {
		name = intern("speg-stats")
	}
	if c.Stats != "" {
		blurb += ": " + c.Stats
	}
	C.g_object_class_install_property(class, statsID,
		C.g_param_spec_boxed(name, intern("Statistics"), intern(blurb), C.gst_structure_get_type(), C.G_PARAM_READABLE))
}

func (e *Element) initSettings() {
	e.settings = make(map[*propertySpec]*setting, len(e.class.Properties))
	for _, p := range e.class.Properties {
		s := &setting{}
		s.value.Store(p.spec().initial)
		e.settings[p.spec()] = s
	}
}

// checkSettings posts the error of a value that was refused earlier, when the
// element may have had no bus to post it on.
func (e *Element) checkSettings() bool {
	for _, p := range e.class.Properties {
		if err := e.settings[p.spec()].rejected.Load(); err != nil {
			e.PostError(*err)
			return false
		}
	}
	return true
}

//export spegSetProperty
func spegSetProperty(handle C.guintptr, id C.guint, v *C.GValue) {
	e := elementFor(handle)
	defer e.Recover()
	p := e.class.Properties[id-firstPropertyID].spec()
	s, value := e.settings[p], p.fromC(v)
	if p.check != nil {
		if err := p.check(value); err != nil {
			err = ErrSettings.Wrap(fmt.Errorf("%s=%q: %w", p.name, fmt.Sprint(value), err))
			if e.State() > StateReady {
				e.PostError(err)
			} else {
				s.rejected.Store(&err)
			}
			return
		}
	}
	s.rejected.Store(nil)
	s.value.Store(value)
	s.set.Store(true)
	if s.child != nil {
		C.g_object_set_property(s.child.gObject(), intern(p.name), v)
	}
	if watcher, ok := e.impl.(PropertyWatcher); ok {
		watcher.PropertyChanged(p.name)
	}
}

//export spegGetProperty
func spegGetProperty(handle C.guintptr, id C.guint, v *C.GValue) {
	e := elementFor(handle)
	defer e.Recover()
	if id == statsID {
		storeValue(v, Structure{"application/x-" + e.class.Name + "-stats", e.impl.Stats()})
		return
	}
	p := e.class.Properties[id-firstPropertyID].spec()
	if s := e.settings[p]; s.child != nil {
		C.g_object_get_property(s.child.gObject(), intern(p.name), v)
	} else {
		p.toC(v, s.value.Load())
	}
}
