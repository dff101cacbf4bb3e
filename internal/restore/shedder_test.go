package restore

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/gst-speg/gst-speg/internal/packet"
)

// player simulates a decoder, a queue of three pictures, and a sink.
type player struct {
	Shedder
	frames, refused int
	clock           time.Duration
	queue           []queued
	resume          time.Duration // the decoder discards the pictures before it
}

type queued struct{ due, ready time.Duration }

// evenOrder spreads the priorities of a group of frames as a mapper does.
var evenOrder = []packet.Priority{240, 130, 180, 150, 210, 140, 190, 160, 225, 135, 200, 170}

// play returns the shares of the frames that were shown and that were late,
// where decoding them all takes load times real time.
func (p *player) play(length time.Duration, load float64) (shown, late float64) {
	n := int(length / period)
	for range n {
		due, priority := time.Duration(p.frames)*period, evenOrder[p.frames%len(evenOrder)]
		p.frames++
		if priority < p.Decide(&packet.Frame{Layers: []packet.Packet{{Header: packet.Header{Priority: priority}}}}, due, p.clock) {
			p.refused++
			continue
		}
		if p.clock += time.Duration(load * float64(period)); due < p.resume {
			continue
		}
		p.queue = append(p.queue, queued{due, p.clock})
		if shown++; p.clock > due+period/2 {
			late++
		}
		if len(p.queue) > 3 {
			head := p.queue[0]
			p.Report(head.due, head.ready-head.due)
			p.resume = max(p.resume, head.due+2*(head.ready-head.due))
			p.clock, p.queue = max(p.clock, head.due), p.queue[1:]
		}
	}
	return shown / float64(n), late / float64(n)
}

func TestSheddingKeepsUpAndThenRecovers(t *testing.T) {
	for _, load := range []float64{1.2, 2, 4} {
		var p player
		p.play(5*time.Second, load)
		shown, late := p.play(time.Minute, load)
		assert.Greater(t, shown, 0.7/load, "load %v", load)
		assert.Less(t, late, 0.08, "load %v", load)
		p.play(10*time.Second, 0.5)
		assert.Zero(t, p.Cutoff(), "load %v", load)
	}
}

func TestOneStallShedsNothing(t *testing.T) {
	var p player
	p.play(5*time.Second, 0.2)
	p.clock += 500 * time.Millisecond
	_, late := p.play(2*time.Second, 0.2)
	assert.Positive(t, late)
	assert.Zero(t, p.refused)
}

func TestASlowPlayerCatchesUpWhileItsDecoderShowsNothing(t *testing.T) {
	p := player{clock: time.Second}
	p.play(3*time.Second, 3)
	assert.Less(t, p.clock, 3100*time.Millisecond)
}
