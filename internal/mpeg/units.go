// Package mpeg reads and writes the syntax of MPEG-1 video (ISO/IEC 11172-2)
// and MPEG-2 video (ITU-T H.262). Clause and table numbers are H.262's.
package mpeg

import (
	"bytes"
	"iter"
)

// Start code values (table 6-1).
const (
	PictureCode     = 0x00
	firstSliceCode  = 0x01
	lastSliceCode   = 0xAF
	UserDataCode    = 0xB2
	SequenceCode    = 0xB3
	ExtensionCode   = 0xB5
	SequenceEndCode = 0xB7
	GroupCode       = 0xB8
)

// Extension identifiers (table 6-2).
const (
	sequenceExtension      = 1
	displayExtension       = 2
	matrixExtension        = 3
	scalableExtension      = 5
	pictureCodingExtension = 8
)

// StartCodeSize is the length of a start code with its value.
const StartCodeSize = 4

var startCodePrefix = []byte{0, 0, 1}

// Unit is a start code and the bytes up to the next one.
type Unit []byte

// noCode is the code of the bytes before a stream's first start code.
const noCode = -1

// Code returns the unit's start code value, or -1 if it has no start code.
func (u Unit) Code() int {
	if len(u) < StartCodeSize || u[0] != 0 || u[1] != 0 || u[2] != 1 {
		return noCode
	}
	return int(u[3])
}

// Body returns what follows the start code.
func (u Unit) Body() []byte { return u[StartCodeSize:] }

// extension returns an extension's identifier, or 0 for any other unit.
func (u Unit) extension() int {
	if u.Code() != ExtensionCode || len(u) == StartCodeSize {
		return 0
	}
	return int(u[StartCodeSize] >> 4)
}

func isSlice(code int) bool { return code >= firstSliceCode && code <= lastSliceCode }

// nextStartCode returns the offset of the first whole start code at or after
// from, or -1.
func nextStartCode(data []byte, from int) int {
	// Searching for the 1 runs at memory speed, and zero padding does not slow it.
	for at := from + 2; at < len(data)-1; at++ {
		i := bytes.IndexByte(data[at:len(data)-1], 1)
		if i < 0 {
			break
		}
		if at += i; data[at-1]|data[at-2] == 0 {
			return at - 2
		}
	}
	return -1
}

// Units yields the units that data consists of.
func Units(data []byte) iter.Seq[Unit] {
	return func(yield func(Unit) bool) {
		for len(data) > 0 {
			from := 0
			if Unit(data).Code() != noCode {
				from = StartCodeSize
			}
			end := nextStartCode(data, from)
			if end < 0 {
				end = len(data)
			}
			if !yield(data[:end]) {
				return
			}
			data = data[end:]
		}
	}
}

// StartCode returns a start code with its value.
func StartCode(code byte) []byte { return append(bytes.Clone(startCodePrefix), code) }
