# shellcheck shell=sh
# Sourced by the launch scripts. It makes the speg plugin and the speg command
# available: those in SPEG_BUILD or this checkout's build folder if there are
# any, and else the installed ones.

# fail prints its arguments as an error and exits.
fail() {
	printf '%s: %s\n' "$(basename "$0")" "$*" >&2
	exit 1
}

# usage prints how to call the script, given its parameters, and exits.
usage() {
	printf 'usage: %s %s\n' "$0" "$*" >&2
	exit 2
}

# need_file fails unless its argument is a file that can be read.
need_file() {
	if [ ! -r "$1" ] || [ -d "$1" ]; then
		fail "cannot read the file $1"
	fi
}

# need_port fails unless its argument is a port number.
need_port() {
	case $1 in
	'' | 0* | *[!0-9]* | ??????*) ;;
	*) [ "$1" -le 65535 ] && return ;;
	esac
	fail "the port must be a number from 1 to 65535, not '$1'"
}

# need_elements fails unless GStreamer has all these elements.
need_elements() {
	command -v gst-launch-1.0 >/dev/null || fail "GStreamer's tools are missing: run scripts/install-deps"
	for speg_element; do
		gst-inspect-1.0 "$speg_element" >/dev/null 2>&1 && continue
		case $speg_element in
		*speg* | qosmap | pp* | rtptfrc) fail "the speg plugin is missing: run 'meson setup build && meson compile -C build', or install it" ;;
		*) fail "the GStreamer element $speg_element is missing: run scripts/install-deps" ;;
		esac
	done
}

# use_build puts the build first in the search paths, if there is one.
use_build() {
	speg_build=${SPEG_BUILD:-$(dirname "$(readlink -f "$0")")/../build}
	if [ -e "$speg_build/libgstspeg.so" ]; then
		speg_build=$(cd "$speg_build" && pwd)
		export GST_PLUGIN_PATH="$speg_build${GST_PLUGIN_PATH:+:$GST_PLUGIN_PATH}" PATH="$speg_build:$PATH"
	fi
}

use_build
