package drop

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/packet/flowtest"
	"github.com/gst-speg/gst-speg/internal/packet/packettest"
	"github.com/gst-speg/gst-speg/internal/policy"
)

func TestGatePassesNothingWithoutItsPrerequisites(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var gate Gate
	var passed []packet.Packet
	all := packettest.Packets(flowtest.Mapped(packettest.Video{Count: 600, Pyramid: true, Pattern: "IBBBPBBBP"}, policy.Balanced))
	for _, p := range all {
		if gate.Pass(&p.Header, packet.Priority(random.UintN(256))) {
			passed = append(passed, p)
		}
	}
	assert.NotEmpty(t, flowtest.Receive(t, passed))
	assert.Less(t, len(passed), len(all)/2)
}

func TestGateForgetsAStreamThatStartsAgain(t *testing.T) {
	var gate Gate
	packets := packettest.Packets(flowtest.Mapped(packettest.Video{Pattern: "IPPP", Count: 8, Layers: 1}, policy.Balanced))
	for _, p := range packets {
		assert.True(t, gate.Pass(&p.Header, 0))
	}
	assert.False(t, gate.Pass(&packets[1].Header, 0), "its reference was in the earlier stream")
	assert.True(t, gate.Pass(&packets[4].Header, 0))
}
