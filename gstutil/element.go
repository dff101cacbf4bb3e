package gstutil

// #include "gstutil.h"
import "C"

import (
	"runtime/cgo"
	"sync/atomic"
	"time"
	"unsafe"
)

// Impl is an element's own state. It may also be a [Starter], [Stopper],
// [StateChanger], [PropertyWatcher], [PadRequester] or [Finalizer].
type Impl interface {
	// Stats returns the fields of the stats property. Any thread may call it.
	Stats() Fields
}

// Starter is called on the way from READY to PAUSED, before the pads are
// activated. An error is posted, and fails the state change.
type Starter interface{ Start() error }

// Stopper is called on the way from PAUSED to READY, once streaming has ended,
// and after a Start whose state change then failed. To wake a thread that is
// blocked, use PadFuncs.Activate.
type Stopper interface{ Stop() }

// StateChanger sees every state change. It must call parent to carry it out.
type StateChanger interface {
	ChangeState(from, to State, parent func() StateResult) StateResult
}

// PadRequester makes and releases the pads of Request templates.
type PadRequester interface {
	// RequestPad returns a pad that it has added, or nil. The name may be empty.
	RequestPad(template, name string) *Pad
	// ReleasePad must call RemovePad.
	ReleasePad(*Pad)
}

// Finalizer is called when the element is freed; the element and its pads can
// no longer be used.
type Finalizer interface{ Finalize() }

// State is an element's state.
type State int

// The states.
const (
	StateNull    State = C.GST_STATE_NULL
	StateReady   State = C.GST_STATE_READY
	StatePaused  State = C.GST_STATE_PAUSED
	StatePlaying State = C.GST_STATE_PLAYING
)

// StateResult is the outcome of a state change.
type StateResult int

// The outcomes.
const (
	StateFailure   StateResult = C.GST_STATE_CHANGE_FAILURE
	StateSuccess   StateResult = C.GST_STATE_CHANGE_SUCCESS
	StateAsync     StateResult = C.GST_STATE_CHANGE_ASYNC
	StateNoPreroll StateResult = C.GST_STATE_CHANGE_NO_PREROLL
)

// Element is an instance of a Class, seen from inside. It holds no reference:
// it is valid for as long as GStreamer can call it.
type Element struct {
	*Object
	class    *Class
	impl     Impl
	settings map[*propertySpec]*setting // fixed once the instance is made
	started  atomic.Pointer[time.Time]
}

// elementOf returns the Element of a C instance of one of our classes.
func elementOf(instance unsafe.Pointer) *Element {
	return elementFor(C.speg_element_handle(C.gpointer(instance)))
}

func elementFor(handle C.guintptr) *Element { return cgo.Handle(handle).Value().(*Element) }

//export spegInstanceInit
func spegInstanceInit(class C.guintptr, instance *C.GstElement) {
	defer reportPanic()
	e := &Element{Object: object(instance), class: cgo.Handle(class).Value().(*Class)}
	e.initSettings()
	C.speg_element_set_handle(C.gpointer(instance), C.guintptr(cgo.NewHandle(e)))
	e.impl = e.class.New(e)
}

//export spegChangeState
func spegChangeState(handle C.guintptr, transition C.GstStateChange) C.GstStateChangeReturn {
	e := elementFor(handle)
	defer e.Recover()
	from, to := State(transition>>3), State(transition&7)
	if to > from && to <= StatePaused && !e.checkSettings() {
		return C.GST_STATE_CHANGE_FAILURE
	}
	parent := func() StateResult { return e.changeState(from, to, transition) }
	if changer, ok := e.impl.(StateChanger); ok {
		return C.GstStateChangeReturn(changer.ChangeState(from, to, parent))
	}
	return C.GstStateChangeReturn(parent())
}

func (e *Element) changeState(from, to State, transition C.GstStateChange) StateResult {
	starting := from == StateReady && to == StatePaused
	if e.impl == nil && to > from {
		e.Fail(ErrInternal, "%s could not be set up: please report this, with what it printed", e.class.Name)
		return StateFailure
	}
	if starter, ok := e.impl.(Starter); ok && starting {
		if err := starter.Start(); err != nil {
			e.PostError(err)
			return StateFailure
		}
	}
	if now := time.Now(); starting {
		e.started.Store(&now)
	}
	result := StateResult(C.speg_parent_change_state(e.c(), transition))
	if stopper, ok := e.impl.(Stopper); ok && (from == StatePaused && to == StateReady || starting && result == StateFailure) {
		stopper.Stop()
	}
	return result
}

//export spegRequestPad
func spegRequestPad(handle C.guintptr, template *C.GstPadTemplate, name *C.char, caps *C.GstCaps) *C.GstPad {
	e := elementFor(handle)
	defer e.Recover()
	requester, ok := e.impl.(PadRequester)
	if !ok {
		return C.speg_parent_request_pad(e.c(), template, name, caps)
	}
	if pad := requester.RequestPad(C.GoString(template.name_template), C.GoString(name)); pad != nil {
		return pad.c
	}
	return nil
}

//export spegReleasePad
func spegReleasePad(handle C.guintptr, pad *C.GstPad) {
	e := elementFor(handle)
	defer e.Recover()
	if requester, ok := e.impl.(PadRequester); ok {
		requester.ReleasePad(padFor(C.speg_pad_handle(pad)))
	} else {
		C.speg_parent_release_pad(e.c(), pad)
	}
}

// Go runs f in a goroutine whose panic becomes an element error. The element
// must wait for f to return before it stops.
func (e *Element) Go(f func()) {
	go func() {
		defer e.Recover()
		f()
	}()
}
