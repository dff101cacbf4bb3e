package sniff

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gst-speg/gst-speg/internal/mpeg/mpegtest"
)

func TestStreamsAreNamed(t *testing.T) {
	transport := bytes.Repeat(append([]byte{0x47}, make([]byte, 187)...), 6)
	for want, head := range map[string]string{
		"an MPEG transport stream": string(transport[50:]),
		"an MPEG program stream":   "cut off\x00\x00\x01\xba\x44\x00\x04\x00\x04\x01\x01\x89\xc3\xf8\x00\x00\x01\xe0\x07\xec\x80\x00\x00\x00",
		"an MP4 or QuickTime file": "\x00\x00\x00\x20ftypisom",
		"a Matroska or WebM file":  "\x1a\x45\xdf\xa3\x01",
		MPEGVideo.Name:             string(mpegtest.Stream{Pictures: "I"}.Bytes()),
		H264.Name:                  "\x00\x00\x00\x01\x09\x10\x00\x00\x00\x01\x67\x64\x00\x1f\xac\x00\x00\x01\x68\xee\x3c",
		H265.Name:                  "\x00\x00\x00\x01\x40\x01\x0c\x01\x00\x00\x00\x01\x42\x01\x01",
	} {
		format, known := Identify([]byte(head))
		assert.True(t, known, want)
		assert.Equal(t, want, format.Name)
	}
}

func TestMPEGVideoCutAnywhereIsNothingElse(t *testing.T) {
	data := mpegtest.Stream{Pictures: "IP", MPEG2: true, Columns: 2, Rows: 44}.Bytes()
	for at := 1; at < len(data); at++ {
		if at%97 == 0 || data[at] == 0 {
			format, known := Identify(data[at:])
			assert.False(t, known, "from byte %d it is %s", at, format.Name)
		}
	}
}
