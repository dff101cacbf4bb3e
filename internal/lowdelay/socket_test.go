package lowdelay

import (
	"bytes"
	"io"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func connect(t *testing.T) (client *net.TCPConn, server net.Conn) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	client, err = net.DialTCP("tcp", nil, listener.Addr().(*net.TCPAddr))
	require.NoError(t, err)
	server, err = listener.Accept()
	require.NoError(t, err)
	t.Cleanup(func() { _, _ = client.Close(), server.Close() })
	return client, server
}

func TestASocketIsFoundByItsPeerAndTuned(t *testing.T) {
	client, _ := connect(t)
	port := client.RemoteAddr().(*net.TCPAddr).Port
	assert.Empty(t, ConnectedTo("127.0.0.2", port))
	fds := ConnectedTo("localhost", port)
	require.Len(t, fds, 1)
	require.Equal(t, fds, ConnectedTo("127.0.0.1", port))
	require.True(t, Tune(fds[0]))
	limit, _ := unix.GetsockoptInt(fds[0], unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT)
	assert.Equal(t, maxUnsent, limit)
}

func TestAFullSocketHasNoRoomUntilItIsRead(t *testing.T) {
	client, server := connect(t)
	fd := ConnectedTo("127.0.0.1", client.RemoteAddr().(*net.TCPAddr).Port)[0]
	require.True(t, Tune(fd))
	sent := 0
	for HasRoom(fd, 0) {
		n, err := client.Write(make([]byte, 1000))
		require.NoError(t, err)
		sent += n
	}
	_, err := io.CopyN(io.Discard, server, int64(sent))
	require.NoError(t, err)
	assert.True(t, HasRoom(fd, time.Minute))
}

func TestAWriteThatWaitedIsReportedOnce(t *testing.T) {
	client, server := connect(t)
	socket, err := New(client)
	require.NoError(t, err)
	const size = 32 << 20 // more than the kernel holds
	read := make(chan error)
	time.AfterFunc(5*narrowWait, func() {
		_, err := io.CopyN(io.Discard, server, size)
		read <- err
	})
	require.NoError(t, socket.Write(net.Buffers{make([]byte, size)}))
	require.NoError(t, <-read)
	for _, want := range []bool{true, false} {
		busy, err := socket.AwaitRoom()
		require.NoError(t, err)
		assert.Equal(t, want, busy)
	}
}

func TestPiecesArriveWholeAndInOrder(t *testing.T) {
	client, server := connect(t)
	socket, err := New(client)
	require.NoError(t, err)
	parts := [][]byte{[]byte("header"), bytes.Repeat([]byte("payload"), 200_000), nil, []byte("end"), nil}
	want := bytes.Join(parts, nil)
	go func() {
		assert.NoError(t, socket.Write(parts))
		assert.NoError(t, client.CloseWrite())
	}()
	got, err := io.ReadAll(server)
	require.NoError(t, err)
	assert.True(t, bytes.Equal(want, got))
}
