# shellcheck shell=sh
# Sourced after lib.sh by the scripts that send and receive. Its functions print
# parts of a pipeline, to be given to gst-launch-1.0 unquoted. A link written
# with ":" is made only if there is such a stream, so that audio is optional.

set -f # the caps below are no file patterns

speg_video='video/mpeg,mpegversion=[1,2],systemstream=false;video/x-h264;video/x-h265'
speg_audio='audio/mpeg;audio/x-ac3;audio/x-eac3;audio/x-dts;audio/x-opus;audio/x-vorbis;audio/x-flac;audio/x-alac'
speg_pcm='audio/x-raw;audio/x-alaw;audio/x-mulaw;audio/x-private1-lpcm;audio/x-private-ts-lpcm;audio/x-smpte-302m'

# need_video fails unless a file has video that can be layered. A pipe is not tried.
need_video() {
	need_file "$1"
	need_elements parsebin
	[ -f "$1" ] || return 0
	timeout 10 gst-launch-1.0 filesrc location="$1" ! parsebin ! "$speg_video" ! fakesink num-buffers=1 >/dev/null 2>&1 ||
		[ $? -eq 124 ] || fail "$1 has no MPEG-1, MPEG-2, H.264 or H.265 video: transcode it first"
}

# packets_of_container makes one packet stream of the first video and the first
# audio stream in any container. Under this policy detail goes before frames do.
packets_of_container() {
	echo "parsebin name=in
		in. ! $speg_video ! queue max-size-buffers=0 max-size-bytes=0 max-size-time=3000000000 ! spegenc ! qosmap policy=keep-motion ! mux.video_0
		in. : $speg_audio;$speg_pcm ! queue max-size-buffers=0 max-size-bytes=0 max-size-time=5000000000 ! mux.audio_0
		spegmux name=mux"
}

# play_packets decodes and shows a packet stream.
play_packets() {
	echo "decodebin name=decode
		playsink name=play
		decode.src_0 ! play.video_raw_sink
		decode.src_1 : play.audio_raw_sink"
}

# as_pcm is record_packets' branch for audio that Matroska cannot hold, given its caps and decoder.
as_pcm() {
	gst-inspect-1.0 --exists "$2" || return 0
	echo "demux.audio_0 : $1 ! $2 ! audioconvert ! audio/x-raw,format={S16LE,S24LE},layout=interleaved
		! streamiddemux name=from_$2  from_$2. : audio.sink_0"
}

# record_packets makes Matroska of a packet stream, with the timestamps as they came.
# matroskamux waits while one stream is silent, so the other's queue is long.
# MPEG gets no parser: mpegvideoparse cuts two I pictures in a row wrongly.
# AAC from a transport stream must lose its ADTS headers.
record_packets() {
	echo "spegdemux name=demux
		demux.video_0 ! queue max-size-buffers=0 max-size-time=0 max-size-bytes=1000000000 ! spegdec
		! switchbin num-paths=3 path0::caps=video/x-h264 path0::element=h264parse
			path1::caps=video/x-h265 path1::element=h265parse path2::caps=video/mpeg path2::element=identity
		! mux.video_0
		multiqueue name=audio max-size-buffers=0 max-size-time=0 max-size-bytes=1000000000
		demux.audio_0 : audio/mpeg,mpegversion=[2,4],stream-format=adts ! aacparse
		! audio/mpeg,stream-format=raw ! streamiddemux name=aac  aac. : audio.sink_0
		$(as_pcm audio/mpeg,stream-format=loas avdec_aac_latm)
		$(as_pcm 'audio/x-private1-lpcm;audio/x-private-ts-lpcm' dvdlpcmdec)
		$(as_pcm audio/x-smpte-302m avdec_s302m)
		$(as_pcm audio/x-alac avdec_alac)
		demux.audio_0 : audio.sink_0  audio.src_0 : mux.audio_0
		matroskamux name=mux offset-to-zero=true"
}

# receive runs a pipeline that ends in a packet stream, and plays that or, if
# its first argument is not empty, records it there.
# shellcheck disable=SC2046
receive() {
	speg_out=$1
	shift
	if [ -z "$speg_out" ]; then
		# Without a screen, trying DirectFB crashes the process.
		export GST_PLUGIN_FEATURE_RANK="dfbvideosink:0,${GST_PLUGIN_FEATURE_RANK-}"
		exec gst-launch-1.0 -q "$@" ! $(play_packets)
	fi
	if [ -f "$speg_out" ] && [ -s "$speg_out" ]; then
		fail "$speg_out exists: choose another name, or remove it"
	fi
	# A shell that was started in the background cannot trap SIGINT otherwise.
	exec env --default-signal=INT sh "$(dirname "$(readlink -f "$0")")/record.sh" "$speg_out" "$@" ! $(record_packets)
}
