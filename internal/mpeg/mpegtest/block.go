package mpegtest

func (s *slice) intraBlocks() {
	blocks := 6
	if s.Chroma422 {
		blocks = 8
	}
	for n := range blocks {
		if n < 4 {
			s.code("101") // a differential of three bits
			s.put(s.IntN(8), 3)
		} else {
			s.code("00")
		}
		if s.kind != 'D' {
			s.coefficients(1, true)
		}
	}
	if s.kind == 'D' {
		s.code("1")
	}
}

func (s *slice) interBlocks() {
	if s.NoResidual { // the same random numbers must be drawn
		kept := s.w.State
		defer s.w.Rewind(kept)
	}
	pattern := patterns[s.IntN(len(patterns))]
	s.code(pattern.code)
	if s.Chroma422 {
		extra := s.IntN(4)
		s.put(extra, 2)
		pattern.blocks += extra/2 + extra%2
	}
	for range pattern.blocks {
		s.coefficients(0, false)
	}
}

func (s *slice) coefficients(at int, intra bool) {
	count, dense := 1+s.IntN(6), s.IntN(40) == 0
	if dense {
		count = 64
	} else if intra {
		count--
	}
	for ; count > 0 && at < 64 && (!intra || !s.Faint); count-- {
		run, level := min(s.IntN(1<<s.IntN(6)), 63-at), 1+s.IntN(1<<s.IntN(4))
		switch {
		case s.Faint:
			level = 1
		case dense:
			run, level = 0, level+1
		case s.IntN(30) == 0 && s.MPEG2:
			level = 1 + s.IntN(2047)
		case s.IntN(30) == 0:
			level = 1 + s.IntN(255)
		}
		s.coefficient(at, run, level, s.IntN(2) == 1)
		at += run + 1
	}
	s.code("10")
}

// shortCodes are some of table B.14, by run and level.
var shortCodes = map[[2]int]string{
	{0, 1}: "11", {1, 1}: "011", {0, 2}: "0100", {2, 1}: "0101", {0, 3}: "00101", {3, 1}: "00111",
	{0, 4}: "0000110", {0, 8}: "000000011101", {1, 8}: "000000000011111", {31, 1}: "0000000000011011",
}

func (s *slice) coefficient(at, run, level int, negative bool) {
	if code := shortCodes[[2]int{run, level}]; code != "" && s.IntN(20) > 0 {
		if at == 0 && code == "11" {
			code = "1"
		}
		s.code(code)
		s.flag(negative)
		return
	}
	value := level
	if negative {
		value = -level
	}
	s.code("000001")
	s.put(run, 6)
	if s.MPEG2 {
		s.put(value, 12)
		return
	}
	if level >= 128 || s.IntN(10) == 0 {
		s.flag(negative)
		s.put(0, 7)
	}
	s.put(value, 8)
}
