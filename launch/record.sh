# shellcheck shell=sh
# Run by streams.sh with a file and a pipeline. It writes the pipeline's output
# to the file, and closes that properly when it is interrupted or terminated.
out=$1
shift

# Before its first packet an RTP receiver has no path for the end of the stream,
# and would wait for it for ever.
give_up() {
	sleep 2
	if [ -f "$out" ] && [ ! -s "$out" ] && kill -KILL "$pipeline" 2>/dev/null; then
		rm -f -- "$out"
		echo "nothing came, so $out was not recorded" >&2
		exit 1
	fi
}

# In a session of its own it is interrupted just once; twice would cut the file short.
setpriv --pdeathsig KILL setsid gst-launch-1.0 -q -e "$@" ! filesink buffer-mode=unbuffered location="$out" &
pipeline=$!
trap 'trap "" INT; kill -INT "$pipeline"; [ -s "$out" ] || give_up; wait "$pipeline"; exit $?' INT TERM HUP
wait "$pipeline"
