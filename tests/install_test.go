package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

// assertMainJobRuns runs it with no variable set but the user's home and path.
func assertMainJobRuns(t *testing.T, home string) {
	clip, out := testkit.Clip{}.Make(t), filepath.Join(home, "out.m2v")
	env := []string{"HOME=" + home, "PATH=" + os.Getenv("PATH")}
	assert.Contains(t, testkit.StartIn(t, env, "gst-inspect-1.0", "speg").Succeeds(), home)
	testkit.StartIn(t, env, "gst-launch-1.0", strings.Fields(
		"filesrc location="+clip+" ! spegenc ! qosmap policy=keep-motion ! ppdrop threshold=4 ! spegdec ! filesink location="+out)...).Succeeds()
	assert.Len(t, testkit.FrameSums(t, out), 50)
	assert.Less(t, len(testkit.ReadFile(t, out)), len(testkit.ReadFile(t, clip)))
}

func TestDebianPackageRunsTheMainJob(t *testing.T) {
	if _, err := exec.LookPath("dpkg-shlibdeps"); err != nil {
		t.Skip("not a Debian system with dpkg-dev")
	}
	testkit.Speg(t) // compiles go-gst, which can take longer than a process may
	home := t.TempDir()
	testkit.Run(t, testkit.Path("scripts/build-deb"), home)
	packages, _ := filepath.Glob(filepath.Join(home, "gst-speg_*.deb"))
	require.Len(t, packages, 1)
	assert.Regexp(t, `libgstreamer1.0-0 \(>= .*gstreamer1.0-libav`, testkit.Run(t, "dpkg-deb", "--field", packages[0], "Depends"))

	testkit.Run(t, "dpkg-deb", "--extract", packages[0], home)
	for _, file := range []string{"bash-completion/completions/speg.bash", "gst-speg/launch/lib.sh", "doc/gst-speg/docs/elements.md"} {
		assert.FileExists(t, filepath.Join(home, "usr/share", file))
	}
	assert.Contains(t, testkit.Run(t, "zcat", filepath.Join(home, "usr/share/man/man1/speg.1.gz")), ".SS speg completion")
	assert.Contains(t, testkit.Run(t, filepath.Join(home, "usr/bin/speg"), "version"), "speg ")

	// Stand in for dpkg, which needs root, with the link that any other prefix gets.
	system := strings.TrimSpace(testkit.Run(t, "pkg-config", "--variable=pluginsdir", "gstreamer-1.0"))
	testkit.StartIn(t, []string{"HOME=" + home, "PATH=" + os.Getenv("PATH")}, testkit.Path("scripts/link-plugin"),
		filepath.Join(home, system, "libgstspeg.so"), filepath.Join(home, "no such folder")).Succeeds()
	assertMainJobRuns(t, home)
}
