package tests

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

func TestDemoReportsEverySecondAndASummary(t *testing.T) {
	t.Parallel()
	output := testkit.Run(t, testkit.Path("launch/demo"), testkit.Clip{Name: "a clip.ts", Audio: "mp2"}.Make(t))
	assert.NotEmpty(t, regexp.MustCompile(`(?m)^ +15 s +\d+ +\d+ +\d+ +\d\.\d$`).FindString(output), output)
	assert.Regexp(t, `Shown: [1-9]\d* pictures`, output)
}

func TestDemoRefusesAFileWithoutVideo(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "notes.txt")
	require.NoError(t, os.WriteFile(path, []byte("no video here"), 0o600))
	assert.Contains(t, testkit.Start(t, testkit.Path("launch/demo"), path).Fails(), "has no MPEG-1")
}
