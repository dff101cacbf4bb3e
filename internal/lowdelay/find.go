package lowdelay

import (
	"net/netip"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// ConnectedTo returns the descriptors of this process's sockets whose peer is
// at a host and port. A host that is a name stands for any address.
func ConnectedTo(host string, port int) (fds []int) {
	wanted, _ := netip.ParseAddr(host)
	files, _ := os.ReadDir("/dev/fd") // without it, none is found
	for _, file := range files {
		fd, err := strconv.Atoi(file.Name())
		if err != nil {
			continue
		}
		if address, peerPort := peer(fd); peerPort == port && (!wanted.IsValid() || address == wanted.Unmap().WithZone("")) {
			fds = append(fds, fd)
		}
	}
	return fds
}

func peer(fd int) (address netip.Addr, port int) {
	switch name, _ := unix.Getpeername(fd); name := name.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrFrom4(name.Addr), name.Port
	case *unix.SockaddrInet6:
		return netip.AddrFrom16(name.Addr).Unmap(), name.Port
	}
	return netip.Addr{}, -1
}
