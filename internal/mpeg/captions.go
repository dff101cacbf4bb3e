package mpeg

import "bytes"

// HasCaptions reports whether the unit is user data with closed captions that
// are more than padding: ATSC A/53, SCTE 20, or those of a DVD.
func (u Unit) HasCaptions() bool {
	if u.Code() != UserDataCode {
		return false
	}
	body := u.Body()
	if data, ok := bytes.CutPrefix(body, []byte("GA94\x03")); ok && len(data) > 2 {
		const valid, digital = 4, 2
		triples := data[2:min(len(data), 2+3*int(data[0]&31))]
		for ; len(triples) >= 3; triples = triples[3:] {
			if triples[0]&valid != 0 && (triples[0]&digital != 0 || (triples[1]|triples[2])&0x7F != 0) {
				return true
			}
		}
		return false
	}
	return bytes.HasPrefix(body, []byte("CC\x01\xf8")) || len(body) > 2 && body[0] == 3 && body[1]&0x7F == 1
}
