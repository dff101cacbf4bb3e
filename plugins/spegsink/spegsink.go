// Package spegsink is the element that writes a packet stream to a store. The
// file can be played at any moment, and after a crash, up to its last stretch.
//
//	gst-launch-1.0 -e udpsrc port=5000 ! tsdemux ! spegenc ! spegsink location=recording.speg
package spegsink

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/store"
	"github.com/gst-speg/gst-speg/plugins/internal/packetio"
)

var (
	location  = gstutil.String("location", "Location", "Path of the store to write", "").BeforeStart()
	overwrite = gstutil.Bool("overwrite", "Overwrite", "Whether to replace a file that is not empty", false).BeforeStart()
	stretch   = gstutil.Duration("stretch", "Stretch",
		"Least length of a stretch, in ns: a crash loses the last one, and longer ones are cheaper to read in part",
		2*time.Second, 100*time.Millisecond, 30*time.Second).BeforeStart()
)

// Class describes the element. It does not wait for the clock or preroll.
var Class = &gstutil.Class{
	Name: "spegsink", LongName: "SPEG store sink", Classification: "Sink/File",
	Description: "Writes a packet stream to a store",
	Pads:        []gstutil.PadTemplate{packetio.SinkTemplate},
	Properties:  []gstutil.Property{location, overwrite, stretch},
	Stats:       "bytes, frames and stretches (written), frames-skipped (that came before their stream's description)",
	New: func(e *gstutil.Element) gstutil.Impl {
		s := &sink{Element: e}
		e.MarkSink()
		s.in = packetio.NewInput(e, packetio.InputFuncs{Packet: s.packet, Keep: true, Drain: s.drain, Reset: s.reset, Event: s.event})
		return s
	},
}

type sink struct {
	*gstutil.Element
	in *packetio.Input

	// These belong to the streaming thread. The writer is nil once it has ended.
	file      *os.File
	writer    *store.Writer
	assembler packet.Assembler
	frames    []packet.Frame

	mu       sync.Mutex
	progress store.Progress
	playing  bool
	eos      uint32 // the number of the EOS event, once it has come
}

func (s *sink) Start() (err error) {
	path := location.Get(s.Element)
	if path == "" {
		return gstutil.ErrNotFound.Wrap(errors.New("no store to write: set the location property"))
	}
	if info, err := os.Stat(path); err == nil && info.Size() > 0 && !overwrite.Get(s.Element) {
		return gstutil.ErrOpenWrite.Wrap(fmt.Errorf("%s exists: choose another location, or set overwrite=true", path))
	}
	if s.file, err = os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o666); err != nil {
		return gstutil.ErrOpenWrite.Wrap(err)
	}
	s.writer = store.NewWriter(s.file, stretch.Get(s.Element))
	s.mu.Lock()
	defer s.mu.Unlock()
	s.progress, s.eos = store.Progress{}, 0
	return nil
}

// Stop finishes a store whose stream did not end.
func (s *sink) Stop() {
	s.drain()
	if err := s.finish(); err != nil && !errors.Is(err, store.ErrEmpty) {
		s.fail(err)
	}
}

// ChangeState posts an EOS that came early: bins forget them as they start to play.
func (s *sink) ChangeState(_, to gstutil.State, parent func() gstutil.StateResult) gstutil.StateResult {
	result := parent()
	s.update(func() { s.playing = to == gstutil.StatePlaying })
	return result
}

func (s *sink) update(change func()) {
	s.mu.Lock()
	change()
	playing, eos := s.playing, s.eos
	s.mu.Unlock()
	if playing && eos != 0 {
		s.PostEOS(eos)
	}
}

func (s *sink) Stats() gstutil.Fields {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := s.progress
	return gstutil.Fields{"bytes": uint64(p.Bytes), "frames": uint64(p.Frames), "stretches": uint64(p.Stretches), "frames-skipped": uint64(p.Skipped)}
}

func (s *sink) packet(p packet.Packet) gstutil.Flow {
	if p.Timed() {
		// Running time lays one segment after another.
		running, ok := s.in.Segment().SignedRunningTime(p.PTS)
		if ok && s.in.Segment().Rate == 1 {
			p.PTS, p.DTS = running, p.DTS+running-p.PTS
		}
	}
	return s.write(s.assembler.Push(s.frames[:0], p))
}

func (s *sink) drain() gstutil.Flow { return s.write(s.assembler.Flush(s.frames[:0])) }

func (s *sink) reset() { s.assembler = packet.Assembler{} }

func (s *sink) write(frames []packet.Frame) gstutil.Flow {
	if s.frames = frames; s.writer == nil {
		return gstutil.FlowEOS
	}
	for _, f := range frames {
		if err := s.writer.Write(f); err != nil {
			_ = s.finish() // it fails with the same error
			return s.fail(err)
		}
	}
	s.note()
	return gstutil.FlowOK
}

func (s *sink) note() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.progress = s.writer.Progress()
}

func (s *sink) finish() error {
	if s.writer == nil {
		return nil
	}
	err := s.writer.Close()
	s.note()
	s.writer = nil
	return errors.Join(err, s.file.Close())
}

func (s *sink) fail(err error) gstutil.Flow {
	switch {
	case errors.Is(err, store.ErrEmpty):
		return s.Fail(gstutil.ErrStream, "the stream ended before its first frame: there is nothing to store")
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return s.Fail(gstutil.ErrNoSpace, "%v: the store ends at its last complete stretch", err)
	}
	return s.Fail(gstutil.ErrWrite, "%v: the store ends at its last complete stretch", err)
}

func (s *sink) event(e *gstutil.Event) bool {
	defer e.Unref()
	if e.Type() != gstutil.EventEOS {
		return true
	}
	if err := s.finish(); err != nil {
		s.fail(err)
		return false
	}
	s.update(func() { s.eos = e.Seqnum() })
	return true
}
