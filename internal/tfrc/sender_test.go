package tfrc

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/rtppayload"
)

// fixed returns a Sender that sends one of push's packets every 10 ms.
func fixed(maxDelay time.Duration) *Sender {
	return NewSender(Limits{Min: 800e3, Start: 800e3, Max: 800e3, MaxDelay: maxDelay})
}

func push(s *Sender, now time.Duration, unit uint16, kind packet.Kind, priority packet.Priority, fragments int) {
	for i := range fragments {
		h := rtppayload.Header{Kind: kind, Priority: priority, Unit: unit, Fragment: uint16(i), End: i == fragments-1}
		s.Push(now, Packet{Data: make([]byte, 1000-Overhead), Header: h, Seq: 65530}, 950)
	}
}

// drain returns all that a Sender sends from now on, and when it was done.
func drain(s *Sender, now time.Duration) (sent []Packet, end time.Duration) {
	for !s.Idle() {
		p, wait, ok := s.Pop(now)
		if now += wait; ok {
			sent = append(sent, p)
		}
	}
	return sent, now
}

func perUnit(sent []Packet) map[uint16]int {
	counts := map[uint16]int{}
	for _, p := range sent {
		counts[p.Header.Unit]++
	}
	return counts
}

func TestEquationMatchesAWorkedExample(t *testing.T) {
	// 1460 bytes / (0.1 s × (0.08165 + 0.00737)) is 164 kB/s.
	assert.InEpsilon(t, 8*164e3, equation(100*time.Millisecond, 0.01), 0.001)
}

func TestLossesWithinARoundTripAreOneEvent(t *testing.T) {
	var l lossHistory
	for i := range 2000 {
		if i%100 < 3 {
			l.lost(time.Duration(i)*time.Millisecond, 10*time.Millisecond, 1e6)
		} else {
			l.received()
		}
	}
	assert.InDelta(t, 0.01, l.eventRate(), 1e-9)
}

func TestPacesAndAsksForFeedback(t *testing.T) {
	s := fixed(time.Second)
	push(s, epoch, 0, packet.Base, 0xF0, 31)
	sent, end := drain(s, epoch)
	require.Len(t, sent, 31)
	assert.InDelta(t, 300*time.Millisecond, end-epoch, float64(burstTime))
	for i := range 27 {
		assert.True(t, sent[i].Marker || sent[i+1].Marker || sent[i+2].Marker || sent[i+3].Marker)
	}
}

func TestDropsTheEndOfTheLeastRefinementAndLeavesNoGap(t *testing.T) {
	s := fixed(600 * time.Millisecond)
	push(s, epoch, 0, packet.Base, 0xF0, 5)
	push(s, epoch, 1, packet.Refinement, 0x40, 20)
	push(s, epoch, 2, packet.Base, 0xE0, 5)
	push(s, epoch, 3, packet.Refinement, 0x80, 10)
	sent, _ := drain(s, epoch)
	assert.Equal(t, map[uint16]int{0: 5, 1: 10, 2: 5, 3: 10}, perUnit(sent))
	for i, p := range sent {
		require.Equal(t, uint16(65530+i), p.Seq)
	}
	assert.EqualValues(t, 9, sent[14].Header.Fragment)
	assert.EqualValues(t, 10, s.Stats().Dropped)
}

func TestAudioOutranksAKeyFrame(t *testing.T) {
	s := fixed(200 * time.Millisecond)
	push(s, epoch, 0, packet.Base, 0xF0, 50)
	push(s, epoch, 1, packet.Base, 0xFF, 1)
	sent, _ := drain(s, epoch)
	assert.Equal(t, map[uint16]int{1: 1}, perUnit(sent))
}

func TestKeyFrameThatCannotBeInTimeGoesAloneAndWhole(t *testing.T) {
	s := fixed(200 * time.Millisecond)
	push(s, epoch, 0, packet.Base, 0xF0, 50)
	push(s, epoch, 1, packet.Base, 0xE0, 1)
	push(s, epoch, 2, packet.Base, 0xF0, 50)
	sent, _ := drain(s, epoch)
	assert.Equal(t, map[uint16]int{0: 50}, perUnit(sent))
}

func TestResendsOnceAndBasesOnlyUnderBacklog(t *testing.T) {
	s := fixed(time.Second)
	push(s, epoch, 0, packet.Base, 0xF0, 1)
	push(s, epoch, 1, packet.Refinement, 0x80, 1)
	first, now := drain(s, epoch)
	s.Request(now, first[1].Seq)
	require.True(t, s.Idle(), "it may still be under way")

	now += requestSlack
	push(s, now, 2, packet.Base, 0xE0, 40)
	for _, seq := range []uint16{first[0].Seq, first[0].Seq, first[1].Seq, 1234} {
		s.Request(now, seq)
	}
	sent, now := drain(s, now)
	assert.Equal(t, map[uint16]int{0: 1, 2: 40}, perUnit(sent))
	assert.Equal(t, first[0].Seq, sent[0].Seq)

	s.Request(now, first[1].Seq)
	sent, _ = drain(s, now)
	assert.Equal(t, map[uint16]int{1: 1}, perUnit(sent))
}

func TestSlowestReceiverLeadsUntilItLeaves(t *testing.T) {
	s := NewSender(testLimits)
	now := epoch
	var lost int32
	run := func(receivers ...uint32) float64 {
		for range 300 {
			push(s, now, 0, packet.Base, 0xF0, 10)
			sent, end := drain(s, now)
			now, lost = max(end, now)+50*time.Millisecond, lost+1
			for _, receiver := range receivers {
				s.Report(now, Report{Receiver: receiver, Highest: sent[9].Seq, Lost: lost * int32(receiver)})
			}
		}
		return s.Stats().LossEventRate
	}
	assert.Zero(t, run(0))
	assert.Positive(t, run(0, 1))
	assert.Zero(t, run(0))
}

func TestFollowsABoundedNumberOfReceivers(t *testing.T) {
	s := NewSender(testLimits)
	for receiver := range uint32(10 * MaxReceivers) {
		s.Report(epoch, Report{Receiver: receiver})
	}
	assert.Len(t, s.audience.reporters, MaxReceivers)
}

func TestJumpOfTheReceiversClockIsNoQueue(t *testing.T) {
	var p path
	for i, offset := range []time.Duration{time.Hour, time.Hour, 2 * time.Hour, 2 * time.Hour, 0, 0} {
		sent := epoch + time.Duration(i)*time.Second
		p.update(sent+tick, []Ack{{Sent: sent, Arrived: sent + offset, Size: 1000}})
		assert.Zero(t, p.queue)
	}
}
