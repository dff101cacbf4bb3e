package tfrc

import (
	"slices"
	"time"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/rtppayload"
)

// Overhead is what IPv4 and UDP add to an RTP packet, in bytes.
const Overhead = 28

// Packet is an RTP packet to be sent.
type Packet struct {
	// Data is the whole packet. It is not read.
	Data   []byte
	Header rtppayload.Header
	// Seq and Marker are the packet's own going in, and to be written to it
	// coming out.
	Seq    uint16
	Marker bool
	// Timestamp is the caller's, and is not read.
	Timestamp time.Duration

	since time.Duration // when it was queued
}

func (p *Packet) size() int { return len(p.Data) + Overhead }

// unit is the waiting fragments of one unit of the payload format.
type unit struct {
	rtppayload.Header
	packets []Packet
	bytes   int
	since   time.Duration
	started bool
}

// queue holds packets in order, and drops the least important to bound their wait.
type queue struct {
	units   []unit
	bytes   int
	dropped uint64

	// The latest unit's later fragments are useless once one was dropped.
	latest     uint16
	latestCut  bool
	latestSeen bool
}

func (q *queue) push(p Packet) {
	continues := q.latestSeen && p.Header.Unit == q.latest && p.Header.Fragment != 0
	if continues && q.latestCut {
		q.dropped++
		return
	}
	q.latest, q.latestCut, q.latestSeen = p.Header.Unit, false, true
	if !continues || len(q.units) == 0 {
		q.units = append(q.units, unit{Header: p.Header, since: p.since, started: continues})
	}
	u := &q.units[len(q.units)-1]
	u.packets = append(u.packets, p)
	u.bytes += p.size()
	q.bytes += p.size()
}

func (q *queue) pop() Packet {
	u := &q.units[0]
	p := u.packets[0]
	u.packets, u.bytes, u.started = u.packets[1:], u.bytes-p.size(), true
	q.bytes -= p.size()
	if len(u.packets) == 0 {
		q.units[0] = unit{}
		q.units = q.units[1:]
	}
	return p
}

// shed drops packets until those left, sent at rate from start on, wait no
// longer than maxDelay. Refinements give way at half of that.
func (q *queue) shed(start time.Duration, rate float64, maxDelay time.Duration) {
	if len(q.units) == 0 || start+seconds(float64(8*q.bytes)/rate) <= q.units[0].since+maxDelay/2 {
		return
	}
	for i, ahead := 0, 0; i < len(q.units); {
		u := &q.units[i]
		// spare is the bytes by which the unit would beat a deadline.
		spare := func(wait time.Duration) int {
			return int((u.since+wait-start).Seconds()*rate/8) - ahead - u.bytes
		}
		victim, excess := -1, 0
		if excess = -spare(maxDelay / 2); excess > 0 {
			victim = q.leastImportant(i, true)
		}
		if late := -spare(maxDelay); victim < 0 && late > 0 {
			// On a link too slow for any key frame, late ones are better than none.
			startsInTime := u.started || late <= u.bytes
			if victim = q.leastImportant(i, false); victim == i && startsInTime && u.Priority.Level() == packet.LevelAlways {
				victim = -1
			}
		}
		if victim < 0 {
			i, ahead = i+1, ahead+u.bytes
			continue
		}
		freed, gone := q.drop(victim, excess)
		if victim < i {
			ahead -= freed
			if gone {
				i--
			}
		}
	}
}

// leastImportant returns the unit up to last that is to go first, or -1. Among
// equals that is the newest, which may depend on the others.
func (q *queue) leastImportant(last int, refinementsOnly bool) int {
	least := -1
	for i := range q.units[:last+1] {
		u := &q.units[i]
		if (!refinementsOnly || u.Kind == packet.Refinement) && (least < 0 || u.Priority <= q.units[least].Priority) {
			least = i
		}
	}
	return least
}

// drop takes at least excess bytes off the end of a refinement, and all of any
// other unit.
func (q *queue) drop(i, excess int) (freed int, gone bool) {
	u := &q.units[i]
	q.latestCut = q.latestCut || u.Unit == q.latest
	for len(u.packets) > 0 && (freed < excess || u.Kind != packet.Refinement) {
		last := len(u.packets) - 1
		freed += u.packets[last].size()
		u.packets = u.packets[:last]
		q.dropped++
	}
	u.bytes -= freed
	q.bytes -= freed
	if gone = len(u.packets) == 0; gone {
		q.units = slices.Delete(q.units, i, i+1)
	}
	return freed, gone
}
