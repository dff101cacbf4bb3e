package tests

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

func TestExamplesChangeThePolicyAndReadStats(t *testing.T) {
	clip := testkit.Clip{}.Make(t)
	for language, build := range map[string]func(t *testing.T, program string) string{
		"c": func(t *testing.T, program string) string {
			flags := strings.Fields(testkit.Run(t, "pkg-config", "--cflags", "--libs", "gstreamer-1.0"))
			testkit.Run(t, "gcc", append([]string{"-Wall", "-Werror", "-o", program, testkit.Path("examples/c/policy.c")}, flags...)...)
			return program
		},
		"python": func(*testing.T, string) string { return testkit.Path("examples/python/policy.py") },
		// The plugin is on its path too, and loading that would be fatal.
		"go": func(t *testing.T, program string) string {
			testkit.Speg(t) // compiles go-gst, which can take longer than a process may
			testkit.Run(t, "go", "build", "-C", testkit.Path("examples/go"), "-o", program)
			return program
		},
	} {
		t.Run(language, func(t *testing.T) {
			t.Parallel()
			program := build(t, filepath.Join(t.TempDir(), "policy"))
			assert.Regexp(t, `^policy: keep-detail\ndropped packets: [1-9]\d*\n$`, testkit.Run(t, program, clip))
			assert.Contains(t, testkit.Start(t, program, "missing.m2v").Fails(), "not found")
		})
	}
}
