package gstutil

// #include "gstutil.h"
import "C"

import (
	"sync"
	"time"
)

// RunningTime returns the pipeline clock's time less the element's base time,
// or None without a clock. It is meaningful while PLAYING.
func (e *Element) RunningTime() time.Duration {
	return time.Duration(C.gst_element_get_current_running_time(e.c()))
}

// WaitResult says why a wait ended.
type WaitResult int

// The ways in which a wait ends.
const (
	// WaitReached means that the time has come.
	WaitReached WaitResult = iota
	// WaitWoken means that Wake was called: look at the state again.
	WaitWoken
	// WaitFlushing means that the element is flushing or stopping.
	WaitFlushing
	// WaitNoClock means that the element has no clock, as before it first plays.
	WaitNoClock
)

// Waiter lets one thread wait on the pipeline's clock, and others interrupt
// it. The zero value is ready to use.
type Waiter struct {
	mu              sync.Mutex
	id              C.GstClockID
	flushing, woken bool
}

// Wait blocks until the element's running time is reached.
func (w *Waiter) Wait(e *Element, runningTime time.Duration) WaitResult {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.flushing && !w.woken {
		clock := C.gst_element_get_clock(e.c())
		if clock == nil {
			return WaitNoClock
		}
		id := C.gst_clock_new_single_shot_id(clock, C.gst_element_get_base_time(e.c())+C.GstClockTime(max(runningTime, 0)))
		w.id = id
		w.mu.Unlock()
		C.gst_clock_id_wait(id, nil)
		w.mu.Lock()
		w.id = nil
		C.gst_clock_id_unref(id)
		C.gst_object_unref(C.gpointer(clock))
	}
	woken := w.woken
	w.woken = false
	switch {
	case w.flushing:
		return WaitFlushing
	case woken:
		return WaitWoken
	}
	return WaitReached
}

// Wake ends the wait under way, or else the next one.
func (w *Waiter) Wake() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.woken = true
	w.unschedule()
}

// SetFlushing ends the wait under way and all later ones, until it is called with false.
func (w *Waiter) SetFlushing(flushing bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.flushing = flushing; flushing {
		w.unschedule()
	}
}

func (w *Waiter) unschedule() {
	if w.id != nil {
		w.woken = true // in case the flush is over before the waiting thread runs
		C.gst_clock_id_unschedule(w.id)
	}
}
