package store

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// DefaultStretch is the length of a stretch, unless a writer is told another.
const DefaultStretch = 4 * time.Second

// checkpointInterval is how many stretches lie between two roots of a store
// that is being written. A reader of an unfinished store walks at most so many.
const checkpointInterval = 32

// File is where a Writer writes: an *os.File.
type File interface {
	io.WriterAt
	Sync() error
}

// Writer makes a store. It only appends, but for the header's pointer to the
// root, so that the file can be read up to its last stretch at any moment.
type Writer struct {
	file   File
	out    *bufio.Writer
	size   int64
	cutter cutter
	table  tableWriter
	root   root
	err    error // the first; nothing is written after it
}

// NewWriter starts a store in an empty file. A stretch ends at the first key
// frame that makes it at least so long.
func NewWriter(file File, stretch time.Duration) *Writer {
	w := &Writer{file: file, out: bufio.NewWriterSize(io.NewOffsetWriter(file, 0), 256<<10), cutter: cutter{length: stretch}}
	w.write(marshalHeader(Extent{}))
	return w
}

// Progress is how much a Writer has written.
type Progress struct {
	Bytes, Frames int64
	Stretches     int
	// Skipped counts the frames that came before their stream's description.
	Skipped int64
}

// Progress returns how much has been written.
func (w *Writer) Progress() Progress {
	p := Progress{Bytes: w.size, Stretches: w.root.stretches(), Skipped: w.cutter.skipped}
	for _, s := range w.root.streams {
		p.Frames += s.Frames
	}
	return p
}

// Write takes the next frame of any stream, in decode order. It keeps the
// payloads until their stretch is written.
func (w *Writer) Write(frame packet.Frame) error {
	w.cutter.add(frame)
	w.writeStretches(false)
	return w.err
}

// Close writes what is held and marks the store complete. It does not close the file.
func (w *Writer) Close() error {
	if w.writeStretches(true); w.err == nil && w.root.stretches() == 0 {
		return ErrEmpty
	}
	w.root.complete = true
	w.checkpoint()
	w.do(w.file.Sync)
	return w.err
}

func (w *Writer) do(step func() error) {
	if w.err == nil {
		w.err = step()
	}
}

func (w *Writer) write(data []byte) {
	w.do(func() error {
		n, err := w.out.Write(data)
		w.size += int64(n)
		return err
	})
}

func (w *Writer) record(tag byte, body []byte, dataSize int) Extent {
	record := marshalRecord(w.size, tag, body, dataSize)
	at := Extent{w.size, len(record)}
	w.write(record)
	return at
}

func (w *Writer) writeStretches(all bool) {
	for w.err == nil {
		start, streams := w.cutter.next(all)
		if streams == nil {
			return
		}
		if w.root.stretches() == MaxStretches {
			w.err = fmt.Errorf("a store holds at most %d stretches: start another", MaxStretches)
			return
		}
		w.writeStretch(start, streams)
		if len(w.root.tail) == pageEntries {
			page := w.record(tagPage, appendEntries(nil, w.root.tail), 0)
			w.root.pages, w.root.tail = append(w.root.pages, entry{w.root.tail[0].start, page}), nil
		}
		if w.root.stretches()%checkpointInterval == 0 {
			w.checkpoint()
		}
	}
}

func (w *Writer) writeStretch(start time.Duration, streams [][]held) {
	s := &Stretch{Start: start, Streams: make([][]Frame, len(streams))}
	for i, frames := range streams {
		prefix := commonPrefix(frames)
		for _, f := range frames {
			if f.prefix = prefix; f.Stored() > 0 {
				f.payloads[0] = f.payloads[0][len(prefix):]
			}
			for j, payload := range f.payloads {
				f.Chunks[j].Size = len(payload) + checksumSize
			}
			s.Streams[i] = append(s.Streams[i], f.Frame)
		}
	}
	s.place(Extent{})
	s.place(w.record(tagStretch, w.table.marshal(s), s.Data.Size))
	s.eachChunk(func(stream, frame, chunk int) {
		payload := streams[stream][frame].payloads[chunk]
		sum := binary.BigEndian.AppendUint32(nil, checksum(w.size, payload))
		w.write(payload)
		w.write(sum)
	})
	if w.do(w.out.Flush); w.err == nil {
		w.root.add(s)
	}
}

// commonPrefix returns what all the bases start with: start codes, delimiters
// or an audio header. Storing it once pays for most of the checksums.
func commonPrefix(frames []held) (prefix []byte) {
	first := true
	for _, f := range frames {
		if f.Stored() == 0 {
			continue
		}
		base := f.payloads[0]
		if first {
			prefix, first = base[:min(len(base), maxPrefix)], false
		}
		n := 0
		for n < min(len(prefix), len(base)) && prefix[n] == base[n] {
			n++
		}
		prefix = prefix[:n]
	}
	return prefix
}

// checkpoint writes a root and, once that is on the disk, points the header to it.
func (w *Writer) checkpoint() {
	at := w.record(tagRoot, w.root.marshal(), 0)
	w.do(w.out.Flush)
	w.do(w.file.Sync)
	w.do(func() error {
		_, err := w.file.WriteAt(marshalHeader(at), 0)
		return err
	})
}
