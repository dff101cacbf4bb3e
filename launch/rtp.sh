# shellcheck shell=sh
# Sourced after lib.sh by rtp-send and rtp-receive.

# rtp_peer takes the other side's host and the port, and sets:
#   listen    the address to listen on: loopback if the other side is there
#   unicast   false if the host is a multicast group
# RTP goes to the port, and feedback comes back to the next.
# shellcheck disable=SC2034
rtp_peer() {
	need_port "$2"
	[ "$2" -le 65534 ] || fail "RTP takes two ports in a row: choose one up to 65534"
	peer=$(getent ahostsv4 "$1" || getent ahostsv6 "$1") || case $1 in
	*:* | [0-9]*.*.*.*[0-9]) peer=$1 ;;
	*) fail "cannot find the host $1" ;;
	esac
	peer=${peer%% *} unicast=true
	case $peer in
	22[4-9].* | 23[0-9].* | [fF][fF]??:*) listen=$peer unicast=false ;;
	127.*) listen=127.0.0.1 ;;
	::1) listen=::1 ;;
	*:*) listen=:: ;;
	*) listen=0.0.0.0 ;;
	esac
}
