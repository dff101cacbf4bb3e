package tfrc

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/rtppayload"
)

// rtpbin parses RTCP, but a receiver chooses the numbers in it. The input is
// steps of ten bytes: what happens, how much later, and those numbers.
func FuzzFeedback(f *testing.F) {
	const step = 10
	var seed []byte
	for i := range byte(40) {
		seed = append(seed, i, 5, 0, 0, 0, i%3, 0, 0, 0, i)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		s, now := NewSender(testLimits), epoch
		var unacked []Ack
		for unit := uint16(0); len(data) >= step; unit, data = unit+1, data[step:] {
			now += time.Duration(data[1]) * time.Duration(data[1]) * 100 * time.Microsecond
			number := binary.BigEndian.Uint64(data[2:])
			switch data[0] % 4 {
			case 0:
				for i := range unacked {
					unacked[i].Arrived, unacked[i].Lost = time.Duration(number>>i), data[0]>>(2+i%6)&1 != 0
				}
				s.Acknowledge(now, unacked)
				unacked = nil
			case 1:
				s.Report(now, Report{Receiver: uint32(data[0]), Highest: uint16(number), Lost: int32(number >> 32)})
			case 2:
				s.Request(now, uint16(number))
			}
			s.Push(now, Packet{Data: make([]byte, 1000), Header: rtppayload.Header{Unit: unit, End: true}}, 988)
			for p, _, ok := s.Pop(now); ok; p, _, ok = s.Pop(now) {
				unacked = append(unacked, Ack{Sent: now, Size: p.size()})
			}
			_, wait, _ := s.Pop(now)
			require.Less(t, wait, time.Second, "the sender is never stopped")
			require.GreaterOrEqual(t, s.Stats().Rate, testLimits.Min)
			require.Less(t, s.Stats().Rate, 1e15)
			require.Less(t, s.Target(now), uint64(1e15))
		}
	})
}
