package packetio

import "github.com/gst-speg/gst-speg/gstutil"

// AudioCaps are the audio formats that a packet stream carries.
const AudioCaps gstutil.Caps = "audio/mpeg; audio/x-ac3; audio/ac3; audio/x-eac3; audio/x-opus; audio/x-vorbis; audio/x-flac; " +
	"audio/x-dts; audio/x-true-hd; audio/x-mlp; audio/x-alac; audio/x-alaw; audio/x-mulaw; audio/x-adpcm; audio/G722; audio/G729; " +
	"audio/AMR; audio/AMR-WB; audio/x-speex; audio/x-gsm; audio/x-wma; audio/x-wavpack; audio/x-sbc; audio/x-lpcm; " +
	"audio/x-private1-ac3; audio/x-private1-dts; audio/x-private1-lpcm; audio/x-private-ts-lpcm; audio/x-smpte-302m; audio/x-raw"
