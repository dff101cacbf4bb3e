//go:build soak

package soak

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/packet"
	"github.com/gst-speg/gst-speg/internal/testkit"
)

func residentKB(t *testing.T, pid int) int {
	_, line, _ := strings.Cut(string(testkit.ReadFile(t, fmt.Sprintf("/proc/%d/status", pid))), "VmRSS:")
	var size int
	_, err := fmt.Sscan(line, &size)
	require.NoError(t, err)
	return size
}

// The real library in the real gst-launch-1.0 is measured: the race detector's own memory grows.
func TestMemoryStaysFlatOverTenMillionBuffers(t *testing.T) {
	const buffers, samples = 10_000_000, 20
	clip, dir := testkit.Clip{Size: "16x16", Frames: 1000, Options: "-q:v 1"}.Make(t), t.TempDir()
	saved, pipe := filepath.Join(dir, "packets"), filepath.Join(dir, "pipe")
	testkit.Launch(t, "filesrc location=%s ! spegenc ! filesink location=%s", clip, saved)
	var reader packet.Reader
	reader.Feed(testkit.ReadFile(t, saved))
	packets := 0
	for _, err := reader.Next(); err == nil; _, err = reader.Next() {
		packets++
	}

	require.NoError(t, syscall.Mkfifo(pipe, 0o600))
	p := testkit.StartWithin(t, 20*testkit.Timeout, testkit.Env(t), "gst-launch-1.0", strings.Fields(
		"--no-fault filesrc location="+pipe+" ! spegenc ! qosmap ! ppdrop ! ppwindow ! spegdec ! fakesink")...)
	in, err := os.OpenFile(pipe, os.O_WRONLY, 0)
	require.NoError(t, err)
	video := string(testkit.ReadFile(t, clip))
	var resident []int
	for range samples {
		for range buffers/samples/packets + 1 {
			_, err := io.WriteString(in, video)
			require.NoError(t, err, p.Output())
		}
		resident = append(resident, residentKB(t, p.PID()))
	}
	in.Close()
	p.Succeeds()
	t.Logf("resident kB at each twentieth: %v", resident)
	assert.Less(t, slices.Max(resident[samples*3/4:]), slices.Max(resident[:samples/4])*11/10)
}
