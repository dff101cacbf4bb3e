package packet

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
)

func layerOf(frame uint64, layer uint8, lag uint32) Packet {
	if layer == 0 {
		return Packet{Header: Header{Kind: Base, Frame: frame, Lag: lag, Layers: 3}}
	}
	return Packet{Header: Header{Kind: Refinement, Frame: frame, Lag: lag, Layer: layer}}
}

func last(p Packet) Packet {
	p.Last = true
	return p
}

func TestFramesAreReleasedAsSoonAsTheyCanBe(t *testing.T) {
	type step struct {
		in   Packet
		want string // frame/layers
	}
	for name, steps := range map[string][]step{
		"whole":        {{layerOf(5, 0, 0), ""}, {layerOf(5, 1, 0), ""}, {layerOf(5, 2, 0), "5/3 "}},
		"flagged last": {{last(layerOf(0, 0, 0)), "0/1 "}},
		"next frame":   {{layerOf(0, 0, 0), ""}, {layerOf(3, 0, 0), "0/1 "}},
		"a lost layer": {{layerOf(0, 0, 0), ""}, {last(layerOf(0, 2, 0)), "0/1 "}},
		"a mark":       {{layerOf(0, 0, 0), ""}, {NewMark(Header{Frame: 1}), "0/1 1/0 "}},
		"a restart":    {{layerOf(9, 0, 0), ""}, {last(layerOf(0, 0, 0)), "9/1 0/1 "}},
		"a duplicate":  {{last(layerOf(4, 0, 0)), "4/1 "}, {last(layerOf(4, 0, 0)), ""}},
		"priority order": {
			{last(layerOf(2, 0, 2)), ""}, {layerOf(0, 0, 0), ""}, {last(layerOf(0, 1, 0)), "0/2 "},
			{layerOf(3, 0, 2), ""}, {layerOf(3, 1, 1), "2/1 "},
		},
	} {
		var a Assembler
		for i, s := range steps {
			got := ""
			for _, f := range a.Push(nil, s.in) {
				got += fmt.Sprintf("%d/%d ", f.Number, len(f.Layers))
			}
			assert.Equal(t, s.want, got, "%s, step %d", name, i)
		}
	}
}

func TestAWindowThatNeverMovesCostsBoundedMemory(t *testing.T) {
	var (
		a        Assembler
		released []Frame
	)
	payload := make([]byte, MaxPayload)
	for n := range uint32(20) {
		p := layerOf(uint64(n), 0, n)
		p.Payload = payload
		released = a.Push(released, p)
	}
	assert.Len(t, released, 20-(MaxAssembly/MaxPayload-1))
}

func TestLedgerFollowsReferences(t *testing.T) {
	var l Ledger
	assert.True(t, l.Admit(&Header{Frame: 10}))
	assert.True(t, l.Admit(&Header{Frame: 12, Refs: Refs{2}}))
	assert.False(t, l.Admit(&Header{Frame: 13, Refs: Refs{1, 2}}), "frame 11 never came")
	assert.False(t, l.Admit(&Header{Frame: 14, Refs: Refs{1}}), "frame 13 was refused")
	assert.False(t, l.Admit(&Header{Frame: 11 + ledgerFrames, Refs: Refs{1}}), "nor is frame 10 taken for a later one")
}
