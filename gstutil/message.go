package gstutil

/*
#include "gstutil.h"

static void log_line (GstDebugCategory *category, GstDebugLevel level, char *file, int line, GstElement *element, char *text) {
  gst_debug_log (category, level, file, "", line, G_OBJECT (element), "%s", text);
}
*/
import "C"

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"time"
	"unsafe"
)

// ErrorCode is a GError domain and code.
type ErrorCode struct {
	domain errorDomain
	code   C.gint
}

type errorDomain int

const (
	coreDomain errorDomain = iota
	libraryDomain
	resourceDomain
	streamDomain
)

// The error codes in use.
var (
	ErrInternal      = ErrorCode{libraryDomain, C.GST_LIBRARY_ERROR_FAILED}
	ErrSettings      = ErrorCode{libraryDomain, C.GST_LIBRARY_ERROR_SETTINGS}
	ErrNegotiation   = ErrorCode{coreDomain, C.GST_CORE_ERROR_NEGOTIATION}
	ErrMissingPlugin = ErrorCode{coreDomain, C.GST_CORE_ERROR_MISSING_PLUGIN}
	ErrStream        = ErrorCode{streamDomain, C.GST_STREAM_ERROR_FAILED}
	ErrWrongType     = ErrorCode{streamDomain, C.GST_STREAM_ERROR_WRONG_TYPE}
	ErrFormat        = ErrorCode{streamDomain, C.GST_STREAM_ERROR_FORMAT}
	ErrDecode        = ErrorCode{streamDomain, C.GST_STREAM_ERROR_DECODE}
	ErrEncode        = ErrorCode{streamDomain, C.GST_STREAM_ERROR_ENCODE}
	ErrDemux         = ErrorCode{streamDomain, C.GST_STREAM_ERROR_DEMUX}
	ErrMux           = ErrorCode{streamDomain, C.GST_STREAM_ERROR_MUX}
	ErrNotFound      = ErrorCode{resourceDomain, C.GST_RESOURCE_ERROR_NOT_FOUND}
	ErrOpenRead      = ErrorCode{resourceDomain, C.GST_RESOURCE_ERROR_OPEN_READ}
	ErrOpenWrite     = ErrorCode{resourceDomain, C.GST_RESOURCE_ERROR_OPEN_WRITE}
	ErrRead          = ErrorCode{resourceDomain, C.GST_RESOURCE_ERROR_READ}
	ErrWrite         = ErrorCode{resourceDomain, C.GST_RESOURCE_ERROR_WRITE}
	ErrNoSpace       = ErrorCode{resourceDomain, C.GST_RESOURCE_ERROR_NO_SPACE_LEFT}
)

type codedError struct {
	error
	code ErrorCode
}

func (e codedError) Unwrap() error { return e.error }

// Wrap attaches the code to err, for [Element.PostError] and [Starter].
func (c ErrorCode) Wrap(err error) error { return codedError{err, c} }

func (c ErrorCode) quark() C.GQuark {
	switch c.domain {
	case coreDomain:
		return C.gst_core_error_quark()
	case libraryDomain:
		return C.gst_library_error_quark()
	case resourceDomain:
		return C.gst_resource_error_quark()
	default:
		return C.gst_stream_error_quark()
	}
}

// Fail posts an error and returns FlowError. The text names the cause and the remedy.
func (e *Element) Fail(code ErrorCode, format string, args ...any) Flow {
	e.post(C.GST_MESSAGE_ERROR, code, fmt.Sprintf(format, args...), "")
	return FlowError
}

// PostError posts err, with the code that was attached to it or else
// ErrStream, and returns FlowError.
func (e *Element) PostError(err error) Flow {
	coded := codedError{code: ErrStream}
	errors.As(err, &coded)
	e.post(C.GST_MESSAGE_ERROR, coded.code, err.Error(), "")
	return FlowError
}

// FailFlow posts the error that a task owes for a fatal result from downstream.
func (e *Element) FailFlow(flow Flow) {
	e.post(C.GST_MESSAGE_ERROR, ErrStream, "Internal data stream error.", "streaming stopped, reason "+flow.String())
}

// Warn posts a warning.
func (e *Element) Warn(code ErrorCode, format string, args ...any) {
	e.post(C.GST_MESSAGE_WARNING, code, fmt.Sprintf(format, args...), "")
}

// Recover turns a panic into an element error. It must be deferred directly.
func (e *Element) Recover() {
	if cause := recover(); cause != nil {
		e.postPanic(cause)
	}
}

func (e *Element) postPanic(cause any) {
	e.post(C.GST_MESSAGE_ERROR, ErrInternal,
		fmt.Sprintf("internal error in %s: %v; please report this", e.class.Name, cause), string(debug.Stack()))
}

// startGrace is how long after an element's start an error about its stream waits.
// gst-launch-1.0 1.22 hangs on one that comes before its main loop runs.
const startGrace = 200 * time.Millisecond

func (e *Element) post(kind C.GstMessageType, code ErrorCode, text, details string) {
	if started := e.started.Load(); started != nil && kind == C.GST_MESSAGE_ERROR && code.domain != libraryDomain {
		time.Sleep(startGrace - time.Since(*started))
	}
	_, file, line, _ := runtime.Caller(2)
	C.gst_element_message_full(e.c(), kind, code.quark(), code.code, glibString(text), glibString(details),
		intern(filepath.Base(file)), intern(e.class.Name), C.gint(line))
}

// glibString returns a copy that g_free releases, in valid UTF-8.
func glibString(s string) *C.char {
	text := C.CString(strings.ToValidUTF8(s, "\uFFFD"))
	defer free(text)
	return C.g_strndup(text, C.strlen(text))
}

// QoSReport describes a dropped buffer. Times that are unknown are None.
type QoSReport struct {
	Live                                         bool
	RunningTime, StreamTime, Timestamp, Duration time.Duration
	Jitter                                       time.Duration
	// Proportion is the long-term rate relative to normal; 0 stands for 1.
	Proportion float64
	// Processed and Dropped count buffers since the last start or flush.
	Processed, Dropped uint64
}

// PostQoS tells the application of a drop.
func (e *Element) PostQoS(r QoSReport) {
	const fullQuality = 1_000_000
	if r.Proportion == 0 {
		r.Proportion = 1
	}
	m := C.gst_message_new_qos(e.gstObject(), gboolean(r.Live), C.guint64(r.RunningTime), C.guint64(r.StreamTime),
		C.guint64(r.Timestamp), C.guint64(r.Duration))
	C.gst_message_set_qos_values(m, C.gint64(r.Jitter), C.gdouble(r.Proportion), fullQuality)
	C.gst_message_set_qos_stats(m, C.GST_FORMAT_BUFFERS, C.guint64(r.Processed), C.guint64(r.Dropped))
	C.gst_element_post_message(e.c(), m)
}

// PostLatency asks the pipeline to query the latency again.
func (e *Element) PostLatency() {
	C.gst_element_post_message(e.c(), C.gst_message_new_latency(e.gstObject()))
}

// PostDurationChanged tells the application to query the duration again.
func (e *Element) PostDurationChanged() {
	C.gst_element_post_message(e.c(), C.gst_message_new_duration_changed(e.gstObject()))
}

// PostSegmentDone says that a segment seek has played to position.
func (e *Element) PostSegmentDone(position time.Duration, seqnum uint32) {
	m := C.gst_message_new_segment_done(e.gstObject(), C.GST_FORMAT_TIME, C.gint64(position))
	if seqnum != 0 {
		C.gst_message_set_seqnum(m, C.guint32(seqnum))
	}
	C.gst_element_post_message(e.c(), m)
}

// Post posts an element message.
func (e *Element) Post(s Structure) {
	C.gst_element_post_message(e.c(), C.gst_message_new_element(e.gstObject(), s.c()))
}

// Warningf logs to the element's debug category at level 2.
func (e *Element) Warningf(format string, args ...any) { e.log(C.GST_LEVEL_WARNING, format, args...) }

// Infof logs at level 4.
func (e *Element) Infof(format string, args ...any) { e.log(C.GST_LEVEL_INFO, format, args...) }

// Debugf logs at level 5.
func (e *Element) Debugf(format string, args ...any) { e.log(C.GST_LEVEL_DEBUG, format, args...) }

// Logf logs at level 6, the one for every buffer.
func (e *Element) Logf(format string, args ...any) { e.log(C.GST_LEVEL_LOG, format, args...) }

// Logging reports whether Logf prints, to spare a hot path its arguments.
func (e *Element) Logging() bool { return e.logs(C.GST_LEVEL_LOG) }

func (e *Element) logs(level C.GstDebugLevel) bool {
	return atomic.LoadInt32((*int32)(unsafe.Pointer(&e.class.category.threshold))) >= int32(level)
}

func (e *Element) log(level C.GstDebugLevel, format string, args ...any) {
	if !e.logs(level) {
		return
	}
	_, file, line, _ := runtime.Caller(2)
	text := C.CString(fmt.Sprintf(format, args...))
	defer free(text)
	C.log_line(e.class.category, level, intern(filepath.Base(file)), C.int(line), e.c(), text)
}
