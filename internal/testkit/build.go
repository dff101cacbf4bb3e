// Package testkit is for end-to-end tests: it builds the product, runs it in
// real processes, and makes clips to run it on. Run such tests with -count=1,
// because Go's test cache does not see the plugin's sources.
package testkit

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// Path returns the absolute path of a file in the source tree.
func Path(elements ...string) string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", filepath.Join(elements...))
}

var (
	buildPlugin = sync.OnceValue(func() error { return build("libgstspeg.so", "-buildmode=c-shared", "./cmd/libgstspeg") })
	buildSpeg   = sync.OnceValue(func() error { return build("speg", "./cmd/speg") })
)

// build brings a file in the build folder up to date, just as meson would.
func build(output string, args ...string) error {
	if err := os.MkdirAll(Path("build"), 0o750); err != nil {
		return err
	}
	// The tests of several packages run at once.
	cmd := exec.Command("flock", append([]string{Path("build"), "go", "build", "-o", Path("build", output)}, args...)...)
	cmd.Dir = Path()
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("building %s: %w\n%s", output, err, out)
	}
	return nil
}

// Plugin builds libgstspeg.so, once, and returns its path.
func Plugin(t testing.TB) string {
	t.Helper()
	require.NoError(t, buildPlugin())
	return Path("build", "libgstspeg.so")
}

// Speg builds the speg command, once, and returns its path.
func Speg(t testing.TB) string {
	t.Helper()
	require.NoError(t, buildSpeg())
	return Path("build", "speg")
}

// Env returns the environment in which programs find the plugin just built,
// criticals are fatal, and no window opens.
func Env(t testing.TB) []string {
	t.Helper()
	dir := filepath.Dir(Plugin(t))
	return append(os.Environ(), "GST_PLUGIN_PATH="+dir, "SPEG_BUILD="+dir, "GST_REGISTRY="+filepath.Join(dir, "test-registry.bin"),
		"G_DEBUG=fatal-criticals", "GST_DEBUG_NO_COLOR=1", "LC_ALL=C.UTF-8", "DISPLAY=", "WAYLAND_DISPLAY=")
}
