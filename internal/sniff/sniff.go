// Package sniff names a stream by its first bytes, so that an element that was
// given the wrong input can say what it is.
package sniff

import "bytes"

// HeadSize is how many bytes Identify can make use of.
const HeadSize = 8 << 10

// Format is a kind of stream.
type Format struct {
	// Name reads well after "this is".
	Name string
	// Container says that a demuxer can take streams out of it.
	Container bool
}

// The formats that callers tell apart.
var (
	MPEGVideo = Format{Name: "MPEG-1 or MPEG-2 video"}
	H264      = Format{Name: "H.264 video"}
	H265      = Format{Name: "H.265 video"}
)

var signatures = []struct {
	offset int
	magic  string
	format Format
}{
	{0, "\x00\x00\x01\xb3", MPEGVideo},
	{0, "\x00\x00\x01\xba", programStream},
	{4, "ftyp", quickTime},
	{4, "moov", quickTime},
	{4, "mdat", quickTime},
	{4, "wide", quickTime},
	{0, "\x1a\x45\xdf\xa3", Format{"a Matroska or WebM file", true}},
	{0, "RIFF", Format{"an AVI or other RIFF file", true}},
	{0, "OggS", Format{"an Ogg file", true}},
	{0, "FLV\x01", Format{"a Flash video file", true}},
	{0, "\x30\x26\xb2\x75", Format{"an ASF file", true}},
	{0, "\x06\x0e\x2b\x34\x02\x05", Format{"an MXF file", true}},
	{0, "YUV4MPEG2", Format{Name: "uncompressed video"}},
	{0, "\x00\x00\x01\xb0", Format{Name: "MPEG-4 part 2 video"}},
	{0, "DKIF", Format{Name: "VP8, VP9 or AV1 video"}},
	{0, "\xff\xd8\xff", Format{Name: "a JPEG picture"}},
	{0, "\x89PNG", Format{Name: "a PNG picture"}},
}

var (
	programStream = Format{"an MPEG program stream", true}
	quickTime     = Format{"an MP4 or QuickTime file", true}
)

// Identify names the stream that starts with head. Transport and program
// streams are found even if their start was cut off.
func Identify(head []byte) (Format, bool) {
	head = head[:min(len(head), HeadSize)]
	for _, s := range signatures {
		if len(head) > s.offset && bytes.HasPrefix(head[s.offset:], []byte(s.magic)) {
			return s.format, true
		}
	}
	switch {
	case isTransportStream(head):
		return Format{"an MPEG transport stream", true}, true
	case holdsPack(head):
		return programStream, true
	}
	return identifyAnnexB(head)
}

// isTransportStream looks for sync bytes at one of the packet sizes in use.
func isTransportStream(head []byte) bool {
	const sync, enough = 0x47, 5
	for _, size := range []int{188, 192, 204} {
		for start := 0; start < size && start+(enough-1)*size < len(head); start++ {
			n := 0
			for n < enough && head[start+n*size] == sync {
				n++
			}
			if n == enough {
				return true
			}
		}
	}
	return false
}

// holdsPack looks for a pack header, of either length, that ends at a start code.
func holdsPack(head []byte) bool {
	_, pack, _ := bytes.Cut(head, []byte("\x00\x00\x01\xba"))
	if len(pack) < 20 {
		return false
	}
	startCode := []byte{0, 0, 1}
	return bytes.HasPrefix(pack[8:], startCode) || bytes.HasPrefix(pack[10+pack[9]&7:], startCode)
}

// identifyAnnexB knows H.264 and H.265 by two parameter sets in a row among the
// first NAL units. The start codes alone would also fit MPEG-2 slices.
func identifyAnnexB(head []byte) (Format, bool) {
	units := bytes.Split(head, []byte{0, 0, 1})
	if len(bytes.Trim(units[0], "\x00")) > 0 {
		return Format{}, false
	}
	for i := 1; i+1 < min(len(units), 6); i++ {
		this, next := units[i], units[i+1]
		switch {
		case len(this) < 4 || len(next) < 2:
		case this[0] == 0x40 && this[1] == 1 && next[0] == 0x42 && next[1] == 1:
			return H265, true
		case this[0]&0x9F == 7 && next[0]&0x9F == 8 && this[2]&3 == 0 && bytes.IndexByte(h264Profiles, this[1]) >= 0 && len(next) < 64:
			return H264, true
		}
	}
	return Format{}, false
}

var h264Profiles = []byte{44, 66, 77, 88, 100, 110, 122, 244}
