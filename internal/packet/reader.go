package packet

import (
	"bytes"
	"errors"
)

// Reader finds packets in bytes that come in any chunking, and finds its way
// back in after damage. The zero value is ready to use.
type Reader struct {
	// Skipped counts the bytes that belonged to no intact packet.
	Skipped int64

	pending []byte // unread input: the caller's chunk, or a part of held
	held    []byte // our own storage, for a packet that spans chunks
	inHeld  bool
	need    int   // pending is known to be incomplete below this length
	offset  int64 // of pending, in the input
	started bool
	ended   bool
}

// Feed gives the reader its next chunk. The chunk must stay unchanged until
// Next has returned ErrShort; the reader copies only what is left by then.
func (r *Reader) Feed(chunk []byte) {
	r.ended = false
	if len(r.pending) == 0 {
		r.pending, r.inHeld = chunk, false
		return
	}
	r.hold()
	r.held = append(r.held, chunk...)
	r.pending = r.held
}

// End says that no more input comes, so that Next stops waiting for the rest
// of a packet and returns what follows its start.
func (r *Reader) End() { r.ended = true }

// Offset returns how many input bytes precede the next unread one.
func (r *Reader) Offset() int64 { return r.offset }

// Next returns the next packet, or ErrShort when it needs more input. The
// payload aliases the input or the reader's storage: copy it to keep it beyond
// the next call. An input that starts with a packet of a later version gives a
// *VersionError; anywhere else such bytes count as damage.
func (r *Reader) Next() (Packet, error) {
	for len(r.pending) > 0 && (r.ended || len(r.pending) >= r.need) {
		p, size, err := Parse(r.pending)
		if err == nil {
			r.consume(size)
			return p, nil
		}
		if errors.Is(err, ErrShort) && !r.ended {
			r.need = size
			break
		}
		if newer := (*VersionError)(nil); !r.started && errors.As(err, &newer) {
			// Two bytes are weak evidence: input joined in the middle can start
			// with them by chance, but then holds packets that we can read.
			if !r.ended && len(r.pending) < versionEvidence && !holdsPacket(r.pending) {
				r.need = 2 * len(r.pending)
				break
			}
			if !holdsPacket(r.pending) {
				return Packet{}, err
			}
		}
		skip := nextSync(r.pending)
		r.Skipped += int64(skip)
		r.consume(skip)
	}
	r.hold()
	return Packet{}, ErrShort
}

// versionEvidence is how many bytes without a readable header confirm that a
// stream is of a later version.
const versionEvidence = 256 << 10

// nextSync returns where the next candidate for a packet starts after data[0].
func nextSync(data []byte) int {
	if i := bytes.IndexByte(data[1:], syncByte); i >= 0 {
		return i + 1
	}
	return len(data)
}

// holdsPacket reports whether an intact header starts anywhere in data.
func holdsPacket(data []byte) bool {
	for ; len(data) > 0; data = data[nextSync(data):] {
		if _, size, _ := Parse(data); size > 0 {
			return true
		}
	}
	return false
}

func (r *Reader) consume(n int) {
	r.pending, r.need, r.started = r.pending[n:], 0, true
	r.offset += int64(n)
}

// hold makes held equal to pending, so that the caller's chunk is let go.
func (r *Reader) hold() {
	if !r.inHeld || len(r.pending) != len(r.held) {
		r.held = append(r.held[:0], r.pending...)
		r.pending, r.inHeld = r.held, true
	}
}
