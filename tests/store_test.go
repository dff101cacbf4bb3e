package tests

import (
	"crypto/md5"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

// packInto makes a store of a clip, and returns the checksums of its pictures.
func packInto(t *testing.T, path string, clip testkit.Clip) []string {
	t.Helper()
	source := clip.Make(t)
	testkit.Run(t, testkit.Speg(t), "pack", source, path)
	return testkit.FrameSums(t, source)
}

// serveStores starts speg serve and returns its host and port.
func serveStores(t *testing.T, dir string) string {
	t.Helper()
	server := testkit.Start(t, testkit.Speg(t), "serve", dir, "--listen", "127.0.0.1:0")
	server.AwaitOutput("NAME.speg")
	return regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(server.Output())
}

const nginxConfiguration = `daemon off; master_process off; pid nginx.pid; events {}
http {
	access_log off;
	client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
	server {
		listen %s; listen %s ssl; ssl_certificate tls.pem; ssl_certificate_key tls.pem;
		root .;
		location /moved.speg { return 302 /a.speg; }
		location /whole/ { alias ./; max_ranges 0; }
	}
}`

// startNginx serves a directory, and returns its addresses and its certificate's file.
func startNginx(t *testing.T, dir string) (plain, secure, certificate string) {
	t.Helper()
	nginx, err := exec.LookPath("nginx")
	if err != nil {
		nginx = "/usr/sbin/nginx"
	}
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	certificate = filepath.Join(dir, "tls.pem")
	require.NoError(t, os.WriteFile(certificate, slices.Concat(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})), 0o600))
	plain, secure = fmt.Sprint("127.0.0.1:", testkit.FreePort(t)), fmt.Sprint("127.0.0.1:", testkit.FreePort(t))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "nginx.conf"), fmt.Appendf(nil, nginxConfiguration, plain, secure), 0o600))
	server := testkit.Start(t, nginx, "-p", dir, "-c", "nginx.conf", "-e", "stderr")
	if !assert.Eventually(t, func() bool {
		conn, err := net.Dial("tcp", secure)
		return err == nil && conn.Close() == nil
	}, time.Minute, 20*time.Millisecond) {
		require.FailNow(t, server.Output())
	}
	return plain, secure, certificate
}

func TestStoresPlayFromStockNginx(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	pictures := packInto(t, filepath.Join(dir, "a.speg"), testkit.Clip{Name: "a.mpg", Frames: 150, Audio: "mp2"})
	plain, secure, certificate := startNginx(t, dir)
	trusting := append(testkit.Env(t), "SSL_CERT_FILE="+certificate)
	for player, uri := range map[string]string{"playbin": "speg+http://" + plain + "/moved.speg", "playbin3": "speg+https://" + secure + "/a.speg"} {
		out := filepath.Join(dir, player+".yuv")
		testkit.StartIn(t, trusting, "gst-launch-1.0", "--no-fault", player, "uri="+uri+"#t=1,5.2", "flags=video+audio+native-video",
			"video-sink=filesink location="+out, "audio-sink=fakesink sync=false").Succeeds()
		var shown []string
		for picture := range slices.Chunk(testkit.ReadFile(t, out), 176*144*3/2) {
			shown = append(shown, fmt.Sprintf("%x", md5.Sum(picture)))
		}
		assert.Equal(t, pictures[25:130], shown, player)
	}
	// Half the rate takes several ranges a request.
	testkit.Launch(t, "spegsrc location=http://%s/a.speg bitrate=500000 ! spegdec ! avdec_mpeg2video ! fakesink", plain)
	assert.Contains(t, testkit.StartLaunch(t, "spegsrc location=https://%s/a.speg ! fakesink", secure).Fails(), "certificate")
	assert.Contains(t, testkit.StartLaunch(t, "spegsrc location=http://%s/whole/a.speg ! fakesink", plain).Fails(), "ignores range requests")
}

func TestRecordingOutlivesAKillAndAFullDisk(t *testing.T) {
	t.Parallel()
	const record = "videotestsrc is-live=%t pattern=snow ! video/x-raw,width=64,height=48 ! x264enc tune=zerolatency key-int-max=5 ! " +
		"spegenc ! spegsink stretch=100000000 location=%s"
	killed, full := filepath.Join(t.TempDir(), "a.speg"), filepath.Join(t.TempDir(), "a.speg")
	recorder := testkit.StartLaunch(t, record, true, killed)
	require.Eventually(t, func() bool {
		info, err := os.Stat(killed)
		return err == nil && info.Size() > 100_000
	}, time.Minute, 20*time.Millisecond)
	require.NoError(t, syscall.Kill(recorder.PID(), syscall.SIGKILL))
	_, _ = recorder.Wait()
	limited := "trap '' XFSZ; ulimit -f 200; GST_REGISTRY_UPDATE=no exec gst-launch-1.0 " + fmt.Sprintf(record, false, full)
	assert.Contains(t, testkit.Start(t, "sh", "-c", limited).Fails(), "the store ends at its last complete stretch")
	for _, path := range []string{killed, full} {
		assert.Contains(t, testkit.Run(t, testkit.Speg(t), "verify", path), "the recording was not finished")
		assert.GreaterOrEqual(t, shownByPlayer(t, "playbin", path), 5)
	}
}

// brightness returns the mean luma of each picture in a file.
func brightness(t *testing.T, path string) (lumas []byte) {
	t.Helper()
	out := filepath.Join(t.TempDir(), "luma")
	testkit.FFmpeg(t, "-i", path, "-fps_mode", "passthrough", "-vf", "scale=1:1:flags=area,format=yuv444p", "-f", "rawvideo", out)
	for pixel := range slices.Chunk(testkit.ReadFile(t, out), 3) {
		lumas = append(lumas, pixel[0])
	}
	return lumas
}

func TestRenderIsFrameAccurate(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	// Each picture's brightness tells its number.
	ramp := testkit.Clip{Name: "a.mpg", Size: "64x48", Audio: "mp2", Options: "-q:v 1 -aspect 16:9 -vf geq=20+4*N:128:128"}
	packInto(t, filepath.Join(dir, "a.speg"), ramp)
	ramp.Name, ramp.Codec, ramp.Size, ramp.Audio = "b.mp4", "libx264", "128x96", ""
	packInto(t, filepath.Join(dir, "b.speg"), ramp)
	list := filepath.Join(dir, "cut.m3u")
	require.NoError(t, os.WriteFile(list, fmt.Appendf(nil, "a.speg#t=0.2,0.92\nspeg+http://%s/b.speg#t=1.36,2\n", serveStores(t, dir)), 0o600))
	for _, overlap := range []int{0, 5} {
		out := filepath.Join(dir, fmt.Sprint(overlap, ".mkv"))
		// GES has criticals of its own.
		testkit.StartIn(t, append(testkit.Env(t), "G_DEBUG="), testkit.Path("launch", "render"), "--fade", fmt.Sprint(float64(overlap)/25), list, out).Succeeds()
		shown := brightness(t, out)
		require.Len(t, shown, 18+16-overlap)
		for i, luma := range shown {
			switch first, second := 20+4*(5+i), 20+4*(34+i-18+overlap); {
			case i < 18-overlap:
				assert.InDelta(t, first, luma, 1.5, "picture %d", i)
			case i >= 18:
				assert.InDelta(t, second, luma, 1.5, "picture %d", i)
			case i > 18-overlap+1:
				assert.True(t, first+4 < int(luma) && int(luma) < second-4, "picture %d of %v is no blend", i, shown)
			}
		}
		assert.Contains(t, testkit.Start(t, testkit.Path("launch", "render"), list, out).Fails(), "exists")
	}
}

// shellBlocks returns the commands in a page of the docs.
func shellBlocks(t *testing.T, page string) (blocks []string) {
	t.Helper()
	for _, match := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(testkit.ReadFile(t, testkit.Path("docs", page))), -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

func TestTwoBranchesEditOneCut(t *testing.T) {
	t.Parallel()
	dir, blocks := t.TempDir(), shellBlocks(t, "together.md")
	require.NoError(t, os.Mkdir(filepath.Join(dir, "footage"), 0o750))
	for name, codec := range map[string]string{"interview.mp4": "libx264", "street.mpg": "mpeg2video"} {
		require.NoError(t, os.Rename(testkit.Clip{Name: name, Codec: codec, Frames: 200, Size: "64x48"}.Make(t), filepath.Join(dir, name)))
	}
	env := append(testkit.Env(t), "PATH="+filepath.Dir(testkit.Speg(t))+":"+os.Getenv("PATH"), "GIT_CONFIG_GLOBAL=/dev/null",
		"GIT_AUTHOR_NAME=a", "GIT_AUTHOR_EMAIL=a@example.org", "GIT_COMMITTER_NAME=a", "GIT_COMMITTER_EMAIL=a@example.org")
	run := func(script string) *testkit.Process {
		return testkit.StartIn(t, env, "sh", "-ec", `cd "$0"; `+script, dir)
	}
	require.Contains(t, blocks[0], "--listen :8080")
	server := run(strings.Replace(blocks[0], ":8080", "127.0.0.1:0", 1))
	server.AwaitOutput("NAME.speg")
	address := regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(server.Output())
	output := run(strings.ReplaceAll(strings.Join(blocks[1:], ""), "studio:8080", address)).Succeeds()
	assert.Regexp(t, "2\t0.000\t0.600\t1.400\t.*\n4\t1.400\t.*\n6\t3.400\t.*\n7\t5.400\t7.000\t1.000\t", output)
}
