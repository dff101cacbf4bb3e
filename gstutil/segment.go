package gstutil

/*
#include "gstutil.h"

static gint64 to_running_time (GstSegment segment, guint64 position) {
  return gst_segment_to_running_time (&segment, segment.format, position);
}

typedef struct { int sign; guint64 magnitude; } SignedTime;

static SignedTime to_signed_running_time (GstSegment segment, guint64 position) {
  SignedTime t;
  t.sign = gst_segment_to_running_time_full (&segment, segment.format, position, &t.magnitude);
  return t;
}
*/
import "C"

import "time"

// Format is the unit of a position.
type Format int

// The formats in use.
const (
	FormatUndefined Format = C.GST_FORMAT_UNDEFINED
	FormatDefault   Format = C.GST_FORMAT_DEFAULT
	FormatBytes     Format = C.GST_FORMAT_BYTES
	FormatTime      Format = C.GST_FORMAT_TIME
	FormatBuffers   Format = C.GST_FORMAT_BUFFERS
)

// SeekFlags are GstSeekFlags. A segment's flags have the same values.
type SeekFlags uint32

// The seek flags.
const (
	SeekFlush             SeekFlags = C.GST_SEEK_FLAG_FLUSH
	SeekAccurate          SeekFlags = C.GST_SEEK_FLAG_ACCURATE
	SeekKeyUnit           SeekFlags = C.GST_SEEK_FLAG_KEY_UNIT
	SeekSegment           SeekFlags = C.GST_SEEK_FLAG_SEGMENT
	SeekTrickMode         SeekFlags = C.GST_SEEK_FLAG_TRICKMODE
	SeekTrickModeKeyUnits SeekFlags = C.GST_SEEK_FLAG_TRICKMODE_KEY_UNITS
	SeekTrickModeNoAudio  SeekFlags = C.GST_SEEK_FLAG_TRICKMODE_NO_AUDIO
	SeekSnapBefore        SeekFlags = C.GST_SEEK_FLAG_SNAP_BEFORE
	SeekSnapAfter         SeekFlags = C.GST_SEEK_FLAG_SNAP_AFTER
	SeekInstantRateChange SeekFlags = C.GST_SEEK_FLAG_INSTANT_RATE_CHANGE
)

// SeekType says how a seek's start or stop is meant.
type SeekType int

// The seek types.
const (
	SeekTypeNone SeekType = C.GST_SEEK_TYPE_NONE
	SeekTypeSet  SeekType = C.GST_SEEK_TYPE_SET
	SeekTypeEnd  SeekType = C.GST_SEEK_TYPE_END
)

// Seek is the content of a seek event. In FormatBytes, Start and Stop count bytes.
type Seek struct {
	Rate                float64
	Format              Format
	Flags               SeekFlags
	StartType, StopType SeekType
	Start, Stop         time.Duration
}

// SeekTo returns a seek that plays on from a time at normal speed.
func SeekTo(position time.Duration, flags SeekFlags) Seek {
	return Seek{Rate: 1, Format: FormatTime, Flags: flags, StartType: SeekTypeSet, Start: position, StopType: SeekTypeSet, Stop: None}
}

// Segment is a GstSegment. In FormatBytes its positions count bytes.
type Segment struct {
	Format                                              Format
	Flags                                               SeekFlags
	Rate, AppliedRate                                   float64
	Base, Offset, Start, Stop, Time, Position, Duration time.Duration
}

// NewSegment returns an open segment from 0 at normal speed.
func NewSegment(format Format) Segment {
	return Segment{Format: format, Rate: 1, AppliedRate: 1, Stop: None, Duration: None}
}

func (s Segment) c() C.GstSegment {
	return C.GstSegment{
		format: C.GstFormat(s.Format), flags: C.GstSegmentFlags(s.Flags), rate: C.gdouble(s.Rate), applied_rate: C.gdouble(s.AppliedRate),
		base: C.guint64(s.Base), offset: C.guint64(s.Offset), start: C.guint64(s.Start), stop: C.guint64(s.Stop),
		time: C.guint64(s.Time), position: C.guint64(s.Position), duration: C.guint64(s.Duration),
	}
}

func goSegment(s *C.GstSegment) Segment {
	return Segment{
		Format: Format(s.format), Flags: SeekFlags(s.flags), Rate: float64(s.rate), AppliedRate: float64(s.applied_rate),
		Base: time.Duration(s.base), Offset: time.Duration(s.offset), Start: time.Duration(s.start), Stop: time.Duration(s.stop),
		Time: time.Duration(s.time), Position: time.Duration(s.position), Duration: time.Duration(s.duration),
	}
}

// RunningTime returns a timestamp's running time, or None outside the segment.
func (s Segment) RunningTime(t time.Duration) time.Duration {
	if s.Format != FormatTime || t < 0 {
		return None
	}
	return time.Duration(C.to_running_time(s.c(), C.guint64(t)))
}

// SignedRunningTime is RunningTime carried on past the segment's ends, and to
// negative timestamps. It fails only where the segment has no running times.
func (s Segment) SignedRunningTime(t time.Duration) (time.Duration, bool) {
	if s.Format != FormatTime {
		return 0, false
	}
	r := C.to_signed_running_time(s.c(), C.guint64(max(t, 0)))
	return time.Duration(r.sign)*time.Duration(r.magnitude) + time.Duration(float64(min(t, 0))/s.Rate), r.sign != 0
}

// StreamTime returns a timestamp's position in the media, or None outside the segment.
func (s Segment) StreamTime(t time.Duration) time.Duration {
	if s.Format != FormatTime || t < 0 {
		return None
	}
	segment := s.c()
	return time.Duration(C.gst_segment_to_stream_time(&segment, C.GST_FORMAT_TIME, C.guint64(t)))
}

// Timestamp returns the timestamp that has a running time, or None outside the segment.
func (s Segment) Timestamp(runningTime time.Duration) time.Duration {
	if s.Format != FormatTime || runningTime < 0 {
		return None
	}
	segment := s.c()
	return time.Duration(C.gst_segment_position_from_running_time(&segment, C.GST_FORMAT_TIME, C.guint64(runningTime)))
}

// DoSeek applies a seek, as gst_segment_do_seek does, and reports whether it is valid.
func (s *Segment) DoSeek(seek Seek) bool {
	if seek.Format != s.Format || seek.Rate == 0 {
		return false
	}
	segment := s.c()
	if C.gst_segment_do_seek(&segment, C.gdouble(seek.Rate), C.GstFormat(seek.Format), C.GstSeekFlags(seek.Flags),
		C.GstSeekType(seek.StartType), C.guint64(seek.Start), C.GstSeekType(seek.StopType), C.guint64(seek.Stop), nil) == 0 {
		return false
	}
	*s = goSegment(&segment)
	return true
}
