package gstutil

/*
#include "gstutil.h"

// Mappings travel by value, so that none is allocated on Go's heap.
static GstMapInfo map_buffer (GstBuffer *buffer) {
  GstMapInfo info = GST_MAP_INFO_INIT;
  gst_buffer_map (buffer, &info, GST_MAP_READ);
  return info;
}

static void unmap_buffer (GstBuffer *buffer, GstMapInfo info) {
  gst_buffer_unmap (buffer, &info);
}

typedef struct { GstBuffer *buffer; guint8 *data; } Allocation;

// System memory stays where it is, so its address outlives the mapping.
static Allocation allocate_buffer (gsize size) {
  Allocation a = { gst_buffer_new (), NULL };
  if (size > 0) {
    GstAllocator *system = gst_allocator_find (GST_ALLOCATOR_SYSMEM);
    GstMemory *memory = gst_allocator_alloc (system, size, NULL);
    GstMapInfo info;
    gst_memory_map (memory, &info, GST_MAP_WRITE);
    a.data = info.data;
    gst_memory_unmap (memory, &info);
    gst_buffer_append_memory (a.buffer, memory);
    gst_object_unref (system);
  }
  return a;
}

static GstBuffer *writable_buffer (GstBuffer *buffer) { return gst_buffer_make_writable (buffer); }
*/
import "C"

import (
	"bytes"
	"time"
	"unsafe"
)

// None is the time that is not known, GST_CLOCK_TIME_NONE.
const None time.Duration = -1

// Buffer is a GstBuffer. Its setters need a buffer that is new or [Buffer.Writable].
type Buffer struct{ raw C.GstBuffer }

// BufferFlags are GstBufferFlags.
type BufferFlags uint32

// The buffer flags in use.
const (
	BufferDiscont    BufferFlags = C.GST_BUFFER_FLAG_DISCONT
	BufferDeltaUnit  BufferFlags = C.GST_BUFFER_FLAG_DELTA_UNIT
	BufferHeader     BufferFlags = C.GST_BUFFER_FLAG_HEADER
	BufferMarker     BufferFlags = C.GST_BUFFER_FLAG_MARKER
	BufferGap        BufferFlags = C.GST_BUFFER_FLAG_GAP
	BufferDroppable  BufferFlags = C.GST_BUFFER_FLAG_DROPPABLE
	BufferDecodeOnly BufferFlags = C.GST_BUFFER_FLAG_DECODE_ONLY
	BufferCorrupted  BufferFlags = C.GST_BUFFER_FLAG_CORRUPTED
	BufferResync     BufferFlags = C.GST_BUFFER_FLAG_RESYNC
)

func buffer(b *C.GstBuffer) *Buffer { return (*Buffer)(unsafe.Pointer(b)) }
func (b *Buffer) c() *C.GstBuffer   { return (*C.GstBuffer)(unsafe.Pointer(b)) }

// NewBuffer returns a buffer and its uninitialized bytes, to be filled before
// the buffer is passed on.
func NewBuffer(size int) (*Buffer, []byte) {
	a := C.allocate_buffer(C.gsize(size))
	return buffer(a.buffer), unsafe.Slice((*byte)(a.data), size)
}

// NewBufferFrom returns a buffer with a copy of the parts, one after another.
func NewBufferFrom(parts ...[]byte) *Buffer {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	b, data := NewBuffer(size)
	for _, part := range parts {
		data = data[copy(data, part):]
	}
	return b
}

// Ref takes another reference.
func (b *Buffer) Ref() *Buffer { return buffer(C.gst_buffer_ref(b.c())) }

// Unref releases a reference.
func (b *Buffer) Unref() { C.gst_buffer_unref(b.c()) }

// Writable takes the caller's reference and returns a buffer whose times and
// flags can be set. The bytes stay shared.
func (b *Buffer) Writable() *Buffer { return buffer(C.writable_buffer(b.c())) }

// Size returns the number of bytes.
func (b *Buffer) Size() int { return int(C.gst_buffer_get_size(b.c())) }

// Shrink cuts the buffer to its first size bytes.
func (b *Buffer) Shrink(size int) { C.gst_buffer_set_size(b.c(), C.gssize(size)) }

// Region returns a new buffer that shares some of the bytes, and nothing else.
func (b *Buffer) Region(offset, size int) *Buffer {
	return buffer(C.gst_buffer_copy_region(b.c(), C.GST_BUFFER_COPY_MEMORY, C.gsize(offset), C.gsize(size)))
}

// Mapping is a read-only view of a buffer's bytes.
type Mapping struct {
	// Data is valid until Unmap. It is empty if the memory cannot be read.
	Data   []byte
	buffer *Buffer
	info   C.GstMapInfo
}

// Map gives the bytes without copying them. Unmap before the buffer is released.
func (b *Buffer) Map() Mapping {
	info := C.map_buffer(b.c())
	return Mapping{unsafe.Slice((*byte)(info.data), info.size), b, info}
}

// Unmap ends the view.
func (m *Mapping) Unmap() {
	C.unmap_buffer(m.buffer.c(), m.info)
	m.Data = nil
}

// Bytes returns a copy of the bytes.
func (b *Buffer) Bytes() []byte {
	m := b.Map()
	defer m.Unmap()
	return bytes.Clone(m.Data)
}

// PTS returns the presentation time, or None.
func (b *Buffer) PTS() time.Duration { return time.Duration(b.raw.pts) }

// DTS returns the decoding time, or None.
func (b *Buffer) DTS() time.Duration { return time.Duration(b.raw.dts) }

// Duration returns the duration, or None.
func (b *Buffer) Duration() time.Duration { return time.Duration(b.raw.duration) }

// SetTimes sets the times; any that is negative becomes None.
func (b *Buffer) SetTimes(pts, dts, duration time.Duration) {
	b.raw.pts, b.raw.dts, b.raw.duration = clockTime(pts), clockTime(dts), clockTime(duration)
}

func clockTime(t time.Duration) C.GstClockTime { return C.GstClockTime(max(t, None)) }

// Offset returns the position in the source, in bytes for a file, or -1.
func (b *Buffer) Offset() int64 { return int64(b.raw.offset) }

// Flags returns the flags.
func (b *Buffer) Flags() BufferFlags { return BufferFlags(b.raw.mini_object.flags) }

// Has reports whether all these flags are set.
func (b *Buffer) Has(flags BufferFlags) bool { return b.Flags()&flags == flags }

// SetFlags sets flags, and leaves the others as they are.
func (b *Buffer) SetFlags(flags BufferFlags) { b.raw.mini_object.flags |= C.guint(flags) }

// ClearFlags clears flags.
func (b *Buffer) ClearFlags(flags BufferFlags) { b.raw.mini_object.flags &^= C.guint(flags) }

// BufferList is a GstBufferList.
type BufferList struct{ _ C.GstMiniObject }

func (l *BufferList) c() *C.GstBufferList { return (*C.GstBufferList)(unsafe.Pointer(l)) }

// NewBufferList returns a list that owns the buffers.
func NewBufferList(buffers ...*Buffer) *BufferList {
	l := (*BufferList)(unsafe.Pointer(C.gst_buffer_list_new_sized(C.guint(len(buffers)))))
	for _, b := range buffers {
		l.Add(b)
	}
	return l
}

// Add appends a buffer and takes it over.
func (l *BufferList) Add(b *Buffer) { C.gst_buffer_list_insert(l.c(), -1, b.c()) }

// Unref releases the list and its buffers.
func (l *BufferList) Unref() { C.gst_buffer_list_unref(l.c()) }
