package mpegtest

import "strings"

// The first entries of tables B.1, B.9 and B.10, and tables B.2 to B.4 by the
// letters of their flags: intra, forward, backward, pattern and quantiser.
var (
	increments = []string{1: "1", "011", "010", "0011"}
	patterns   = []struct {
		code   string
		blocks int
	}{{"111", 4}, {"1101", 1}, {"001100", 6}, {"01011", 1}, {"10010", 2}}
	motions = []string{"1", "01", "001", "0001", "000011"}
	types   = map[byte]map[string]string{
		'I': {"i": "1", "iq": "01"},
		'D': {"i": "1"},
		'P': {"fp": "1", "p": "01", "f": "001", "i": "00011", "fpq": "00010", "pq": "00001", "iq": "000001"},
		'B': {
			"fb": "10", "fbp": "11", "b": "010", "bp": "011", "f": "0010", "fp": "0011", "i": "00011",
			"fbpq": "00010", "fpq": "000011", "bpq": "000010", "iq": "000001",
		},
	}
	choices = map[byte][]string{
		'I': {"i", "iq"}, 'D': {"i"}, 'P': {"fp", "p", "p", "f", "i", "fpq", "pq", "iq"},
		'B': {"fb", "fbp", "fbp", "b", "bp", "f", "fp", "i", "fbpq", "fpq", "bpq", "iq"},
	}
)

// slice is the state of the slice being written.
type slice struct {
	*generator
	row, rows, column int
	predictors        [2][2][2]int // vector, direction, axis
	previous          string
}

func (g *generator) slices() {
	rows := g.Rows
	if g.Fields {
		rows /= 2
	}
	for row := range rows {
		split := g.IntN(g.Columns)
		if split > 0 {
			(&slice{generator: g, row: row, rows: rows}).write(0, split)
		}
		(&slice{generator: g, row: row, rows: rows}).write(split, g.Columns)
	}
}

func (s *slice) write(from, to int) {
	s.start(byte(1 + s.row))
	s.put((1+s.IntN(31))<<1, 6)
	for s.column = from; s.column < to; s.column++ {
		increment := from + 1
		if s.column > from {
			increment = 1 + s.skip(to)
		}
		if s.Padding && !s.MPEG2 && s.IntN(4) == 0 {
			s.code("00000001111")
		}
		s.increment(increment)
		s.macroblock()
	}
	if s.Padding {
		s.w.AppendZeros(s.IntN(30))
	}
}

// skip passes over some macroblocks where that is allowed, and returns how many.
func (s *slice) skip(to int) int {
	n := min(max(s.IntN(8)-5, 0), to-1-s.column)
	switch {
	case n == 0 || s.keyField:
		return 0
	case s.kind == 'P':
		s.predictors = [2][2][2]int{}
	case s.kind != 'B' || s.previous[0] == 'i':
		return 0
	}
	s.column += n
	return n
}

func (s *slice) increment(n int) {
	for ; n > 33; n -= 33 {
		s.code("00000001000")
	}
	switch {
	case n < len(increments):
		s.code(increments[n])
	case n == 5:
		s.code("0010")
	case n < 8:
		s.put(9-n, 5)
	case n < 10:
		s.put(15-n, 7)
	case n < 16:
		s.put(21-n, 8)
	case n < 22:
		s.put(39-n, 10)
	default:
		s.put(57-n, 11)
	}
}

func (s *slice) macroblock() {
	flags := choices[s.kind][s.IntN(len(choices[s.kind]))]
	if s.keyField && flags[0] == 'p' {
		flags = "f" + flags
	}
	has := func(flag string) bool { return strings.Contains(flags, flag) }
	motion, dctType, quantiser := s.motionType(), s.IntN(2), 1+s.IntN(31)
	residual, still := has("p"), flags[0] == 'p'
	if s.NoResidual && residual {
		if flags = strings.Trim(flags, "pq"); still {
			flags = "f"
		}
	}
	if s.previous = flags; still || has("i") {
		motion = s.plainMotion()
	}
	s.code(types[s.kind][flags])
	if (has("f") || has("b")) && (s.Interlaced || s.Fields) {
		s.put(motion, 2)
	}
	if (has("i") || has("p")) && s.Interlaced && !s.Fields {
		s.put(dctType, 1)
	}
	if has("q") {
		s.put(quantiser, 5)
	}
	concealed := has("i") && s.Concealment
	if !has("f") && !has("b") && !concealed {
		s.predictors = [2][2][2]int{}
	}
	for direction, used := range []bool{has("f") || concealed, has("b")} {
		if used {
			s.vectors(direction, motion, still)
		}
	}
	if concealed {
		s.code("1")
	}
	if has("i") {
		s.intraBlocks()
	} else if residual {
		s.interBlocks()
	}
}

func (s *slice) plainMotion() int {
	if s.Fields {
		return 1
	}
	return 2
}

func (s *slice) inside() bool {
	return s.column > 0 && s.column < s.Columns-1 && s.row > 0 && s.row < s.rows-1
}

func (s *slice) motionType() int {
	switch {
	case !s.Interlaced && !s.Fields:
		return 2
	case s.inside() && !s.keyField && !strings.Contains(s.Pictures, "B"):
		return 1 + s.IntN(3)
	}
	return 1 + s.IntN(2)
}

// vectors keeps predictions inside the picture, also where a B picture's
// skipped macroblocks inherit them.
func (s *slice) vectors(direction, motion int, still bool) {
	count, dualPrime := 1, motion == 3
	if !dualPrime && motion != s.plainMotion() {
		count = 2
	}
	for n := range count {
		if !dualPrime && (s.Fields || motion == 1) {
			s.flag(!s.keyField && (still && s.structure == 2 || !still && s.IntN(2) == 1))
		}
		for axis := range 2 {
			vector, scale := 0, 1
			if s.inside() && !still {
				vector = max(s.IntN(6)-2, 0) * (2*s.IntN(2) - 1)
			}
			if axis == 1 && !s.Fields && motion != 2 {
				scale = 2
				vector /= 2
			}
			predictor := &s.predictors[n][direction][axis]
			s.delta(vector - *predictor>>(scale-1))
			if *predictor = vector * scale; dualPrime {
				s.code([]string{"0", "10", "11"}[s.IntN(3)])
			}
		}
	}
	if count == 1 {
		s.predictors[1][direction] = s.predictors[0][direction]
	}
}

func (s *slice) delta(delta int) {
	magnitude := max(delta, -delta)
	if s.code(motions[(magnitude+1)/2]); delta != 0 {
		s.flag(delta < 0)
		s.put(magnitude-1, fCode-1)
	}
}
