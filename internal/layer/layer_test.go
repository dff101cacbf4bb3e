package layer

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/mpeg"
	"github.com/gst-speg/gst-speg/internal/mpeg/mpegtest"
)

func firstFrame(data []byte) []Part {
	var framer mpeg.Framer
	state := mpeg.NewState(mpeg.FormatMPEG1)
	return Parts(&state, framer.Flush(framer.Push(nil, data))[0].Parts)
}

var intraFrame = mpegtest.Stream{Pictures: "I", MPEG2: true, NoEnd: true, Columns: 20, Rows: 10}

func decodes(context int, window uint64, symbol int) bool {
	tables := sharedDecodeTables()
	if context < runContexts {
		return tables.lookup(context, window).value() == uint64(symbol)
	}
	family, i := &tables.runs[(context-runContexts)/familySize], (context-runContexts)%familySize
	m := family.quick[i][window>>(64-quickBits)]
	if m.length == 0 {
		m = family.long[i][^window>>(64-MaxCodeLength)]
	}
	return int(m.run%64*2+m.run/64) == symbol
}

func TestEveryCodeIsCompleteAndDecodes(t *testing.T) {
	require.Len(t, trained, Contexts*symbols/2)
	for context, codes := range encodeTables() {
		space := 0
		for symbol, c := range codes {
			space += 1 << (MaxCodeLength - c.length())
			if !decodes(context, c.value()<<(64-c.length()), symbol) {
				require.Failf(t, "wrong symbol", "context %d, symbol %d", context, symbol)
			}
		}
		require.Equal(t, 1<<MaxCodeLength, space, "context %d", context)
	}
}

func TestSplittingAndMergingDoNotAllocate(t *testing.T) {
	var (
		s Splitter
		g Merger
	)
	parts := firstFrame(intraFrame.Bytes())
	assert.Zero(t, testing.AllocsPerRun(2, func() {
		coded, _ := s.Split(parts)
		for ; len(coded.Planes) > 0; coded.Planes = coded.Planes[:len(coded.Planes)-1] {
			if _, err := g.Merge(parts, coded, Options{}); err != nil {
				t.Error(err)
			}
		}
	}))
}

// IMX files in QuickTime keep their MXF wrapping between the frames.
func TestForeignBytesAfterTheLastSliceDoNotUnparseIt(t *testing.T) {
	data := append(intraFrame.Bytes(), "\x06\x0e\x2b\x34"...)
	data = append(append(data, make([]byte, 5000)...), "\x06\x0e"...)
	parts := firstFrame(data)
	coded, report := new(Splitter).Split(parts)
	assert.Equal(t, 6, report.Unparsed)
	assert.Less(t, len(coded.Literals), 16)
	merged, err := new(Merger).Merge(parts, coded, Options{})
	require.NoError(t, err)
	assert.Equal(t, data, merged)
}

func TestALongerPrefixRestoresMoreOfThePicture(t *testing.T) {
	data := intraFrame.Bytes()
	parts := firstFrame(data)
	coded, _ := new(Splitter).Split(parts)
	whole := coded.Planes[Planes-1]
	previous := -1
	for _, share := range []int{0, 1, 2, 3, 4} {
		coded.Planes[Planes-1], coded.Cut = whole[:len(whole)*share/4], true
		merged, err := new(Merger).Merge(parts, coded, Options{})
		require.NoError(t, err)
		assert.Greater(t, len(merged), previous)
		previous = len(merged)
	}
	coded.Planes[Planes-1], coded.Cut = whole[:10], false
	_, err := new(Merger).Merge(parts, coded, Options{})
	assert.ErrorIs(t, err, ErrInvalid, "a short plane that does not say so")
}

func TestLevelsAreRebuiltInsideTheirInterval(t *testing.T) {
	for _, nonLinear := range []bool{false, true} {
		picture := mpeg.Picture{NonLinearScale: nonLinear}
		for i := range 2 * Planes * mpeg.MaxQuantiser {
			intra, missing, q := i%2, i/2%Planes, uint8(1+i/2/Planes)
			r, scale := reconstructionFor(&picture, intra, missing, q), mpeg.Scale(q, nonLinear)
			const kept = 3
			value := halfSteps(kept<<r.shift+int(r.offset), intra) * mpeg.Scale(r.quantiser, nonLinear)
			low, high := halfSteps(kept<<missing, intra)*scale, halfSteps((kept+1)<<missing-1, intra)*scale
			// With one bit missing there are only the two edges to choose from.
			inside := value > low && value < high || missing < 2 && value == low
			assert.True(t, inside, "intra %d, %d planes missing, quantiser %d", intra, missing, q)
		}
	}
}
