package drop

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/mapper"
	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/flowtest"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
	"github.com/gst-speg/gst-speg/internal/window"
)

// filter returns the packets that pass, having checked that all are decided in order.
func filter(t *testing.T, settings Settings, packets []packet.Packet) (passed []packet.Packet) {
	t.Helper()
	d := Dropper{Settings: settings}
	var decisions []Decision
	for _, p := range packets {
		decisions = d.Push(decisions, p)
	}
	decisions = d.Drain(decisions)
	require.Len(t, decisions, len(packets))
	for i, decision := range decisions {
		require.True(t, decision.Frame == packets[i].Frame && decision.Layer == packets[i].Layer, "decision %d is out of order", i)
		if decision.Pass {
			passed = append(passed, decision.Packet)
		}
	}
	return passed
}

// rates returns the lowest and highest bitrate over any 4 s from one time to another.
func rates(frames []packet.Frame, from, to time.Duration) (lowest, highest float64) {
	sizes := make([]int, len(frames))
	for i := range frames {
		for _, p := range frames[i].Layers {
			sizes[i] += p.Size()
		}
	}
	lowest = math.Inf(1)
	for start := from - 10*time.Millisecond; start+span <= to; start += 20 * time.Millisecond {
		bytes := 0
		for i := range frames {
			if at := frames[i].Base().DTS - frames[0].Base().DTS; at >= start && at < start+span {
				bytes += sizes[i]
			}
		}
		rate := 8 * float64(bytes) / span.Seconds()
		lowest, highest = min(lowest, rate), max(highest, rate)
	}
	return lowest, highest
}

func assertRate(t *testing.T, bitrate uint64, frames []packet.Frame, from, to time.Duration) {
	t.Helper()
	lowest, highest := rates(frames, from, to)
	assert.InEpsilon(t, bitrate, lowest, 0.05, "lowest rate")
	assert.InEpsilon(t, bitrate, highest, 0.05, "highest rate")
}

func TestThresholdDropsTheLevelsBelowIt(t *testing.T) {
	packets := packettest.Packets(flowtest.Mapped(packettest.Video{}, policy.Balanced))
	for threshold := range 16 {
		passed := filter(t, Settings{Threshold: threshold}, packets)
		want := slices.DeleteFunc(slices.Clone(packets), func(p packet.Packet) bool { return p.Priority.Level() < threshold })
		assert.Len(t, passed, len(want))
		var receiver flowtest.Receiver
		for i, p := range passed[:len(passed)-1] {
			assert.Equal(t, passed[i+1].Frame != p.Frame, len(receiver.Push(t, p)) == 1, "a frame is released by its own last packet")
		}
	}
}

func TestBitrateHoldsOverAnyFourSeconds(t *testing.T) {
	for _, lookahead := range []time.Duration{0, time.Second, MaxLookahead} {
		for _, pattern := range []string{"IBBPBBPBBPBB", "IBBPBBPBBPBBPBBPBB", "IPPPPPPPPPPPPPP", "I"} {
			for _, name := range []policy.Name{policy.KeepMotion, policy.Balanced} {
				for _, seconds := range []int{4, 14} {
					packets := packettest.Packets(flowtest.Mapped(packettest.Video{Pattern: pattern, Count: 30 * seconds}, name))
					for _, bitrate := range []uint64{750_000, 350_000} {
						t.Run(fmt.Sprint(lookahead, " ", pattern, " ", name, " ", seconds, " ", bitrate), func(t *testing.T) {
							frames := flowtest.Receive(t, filter(t, Settings{Bitrate: bitrate, Lookahead: lookahead}, packets))
							assertRate(t, bitrate, frames, 0, time.Duration(seconds)*time.Second)
							if name == policy.KeepMotion {
								assert.Equal(t, 30*seconds, len(frames), "frames went while refinements could")
							}
						})
					}
				}
			}
		}
	}
}

func TestBitrateWithFewDistinctPriorities(t *testing.T) {
	for _, video := range []packettest.Video{{Count: 360}, {Count: 360, Layers: 1}, {Count: 360, Layers: 1, Pattern: "IPPPPPPPPPPPPPPPPPPP"}} {
		frames := video.Frames()
		for i := range frames {
			mapper.Plain(&frames[i])
		}
		passed := filter(t, Settings{Bitrate: 600_000, Lookahead: time.Second}, packettest.Packets(frames))
		assertRate(t, 600_000, flowtest.Receive(t, passed), 0, 12*time.Second)
	}
}

func TestBitrateAboveTheStreamDropsNothing(t *testing.T) {
	packets := packettest.Packets(flowtest.Mapped(packettest.Video{Count: 300}, policy.Balanced))
	for _, lookahead := range []time.Duration{0, time.Second, MaxLookahead} {
		assert.Len(t, filter(t, Settings{Bitrate: 1_100_000, Lookahead: lookahead}, packets), len(packets))
	}
}

func TestBitrateBelowTheFloorPassesOnlyTheTopLevel(t *testing.T) {
	packets := packettest.Packets(flowtest.Mapped(packettest.Video{Count: 300}, policy.Balanced))
	assert.Equal(t, filter(t, Settings{Threshold: 15}, packets), filter(t, Settings{Bitrate: 1}, packets))
}

func TestBitrateCoversAllStreams(t *testing.T) {
	audio := packettest.Audio(2, 12*time.Second)
	packets := packettest.Packets(packettest.Interleave(audio,
		flowtest.Mapped(packettest.Video{Count: 360, Streams: 3}, policy.KeepMotion),
		flowtest.Mapped(packettest.Video{Count: 300, Rate: 25, Stream: 1, Streams: 3}, policy.KeepMotion)))
	frames := flowtest.Receive(t, filter(t, Settings{Bitrate: 1_000_000}, packets))
	assertRate(t, 1_000_000, frames, 0, 12*time.Second)
	assert.Equal(t, 660+len(audio), len(frames))
}

func TestANewBitrateAppliesAtOnce(t *testing.T) {
	d := Dropper{Settings: Settings{Bitrate: 900_000}}
	bytes := 0
	for _, p := range packettest.Packets(flowtest.Mapped(packettest.Video{Count: 204}, policy.KeepMotion)) {
		if p.Frame == 180 {
			d.Bitrate, bytes = 300_000, 0
		}
		for _, decision := range d.Push(nil, p) {
			if decision.Pass {
				bytes += decision.Size()
			}
		}
	}
	assert.InEpsilon(t, 300_000, 8*float64(bytes)/0.8, 0.2)
}

func TestAThinStretchIsNotMadeUpForAtTheCostOfFrames(t *testing.T) {
	thin := flowtest.Mapped(packettest.Video{Count: 600, Bitrate: 50_000}, policy.KeepMotion)
	frames := flowtest.Mapped(packettest.Video{Count: 600, Bitrate: 2_000_000}, policy.KeepMotion)
	copy(frames, thin[:154])
	received := flowtest.Receive(t, filter(t, Settings{Bitrate: 700_000, Lookahead: time.Second}, packettest.Packets(frames)))
	assert.Equal(t, 600, len(received))
	assertRate(t, 700_000, received, 6*time.Second, 20*time.Second)
}

func TestPriorityOrderedInput(t *testing.T) {
	var queue window.Queue[[]byte]
	var packets []packet.Packet
	send := func(left int) {
		for queue.Bytes() > left {
			item, _ := queue.Next()
			packets = append(packets, packet.Packet{Header: item.Header, Payload: item.Value})
		}
	}
	for _, f := range flowtest.Mapped(packettest.Video{Count: 600}, policy.KeepMotion) {
		queue.Add(f.Base().DTS, window.Items(&f))
		send(40_000)
	}
	send(0)
	packets = append(packets, packet.NewMark(packet.Header{Frame: 600}))
	passed := filter(t, Settings{Bitrate: 500_000}, packets)
	assert.Len(t, flowtest.Receive(t, passed), 600)
	assert.InEpsilon(t, 500_000, 8*float64(len(packettest.Bytes(passed)))/20, 0.05)
}

func TestASidePacketOutlivesItsFrame(t *testing.T) {
	side := packet.Packet{Header: packet.Header{Kind: packet.Side, Priority: packet.Highest}, Payload: []byte("text")}
	base := packet.Packet{Header: packet.Header{Priority: 0x20, Layers: 1, Last: true}}
	passed := filter(t, Settings{Threshold: 15}, []packet.Packet{side, base})
	side.Last = true
	assert.Equal(t, []packet.Packet{side}, passed)
}

func BenchmarkBitrate(b *testing.B) {
	packets := packettest.Packets(flowtest.Mapped(packettest.Video{Count: 3000}, policy.KeepMotion))
	var decisions []Decision
	for b.Loop() {
		d := Dropper{Settings: Settings{Bitrate: 500_000, Lookahead: time.Second}}
		for _, p := range packets {
			decisions = d.Push(decisions[:0], p)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/3000, "ns/frame")
}

func TestTheLastFramesDoNotPayTheWholeDebt(t *testing.T) {
	for count := 240; count < 252; count++ {
		packets := packettest.Packets(flowtest.Mapped(packettest.Video{Count: count}, policy.KeepMotion))
		frames := flowtest.Receive(t, filter(t, Settings{Bitrate: 230_000, Lookahead: time.Second / 2}, packets))
		assert.Equal(t, count, len(frames), "frames went while refinements could")
	}
}

// Frames can only go from the end of a GOP, so no span can hold more than the
// start of one or two: that allows 73% of the bitrate at 3 s, and 52% at 8 s.
func TestALongGOPWithoutLayersUsesItsBudget(t *testing.T) {
	for gop, least := range map[int]float64{60: 0.85, 90: 0.6, 240: 0.4} {
		video := packettest.Video{Count: 720, Layers: 1, Pattern: "I" + strings.Repeat("P", gop-1)}
		packets := packettest.Packets(flowtest.Mapped(video, policy.Auto))
		for _, lookahead := range []time.Duration{0, time.Second / 2} {
			passed := filter(t, Settings{Bitrate: 500_000, Lookahead: lookahead}, packets)
			_, highest := rates(flowtest.Receive(t, passed), 0, 24*time.Second)
			assert.Less(t, highest, 1.05*500_000, "GOP of %d", gop)
			assert.Greater(t, 8*float64(len(packettest.Bytes(passed)))/24, least*500_000, "GOP of %d", gop)
		}
	}
}
