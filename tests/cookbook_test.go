package tests

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

func TestEveryRecipeInTheCookbookRuns(t *testing.T) {
	t.Parallel()
	page := string(testkit.ReadFile(t, testkit.Path("docs", "cookbook.md")))
	recipes := regexp.MustCompile("(?s)## ([^\n]*)\n\n```sh\n(.*?)```").FindAllStringSubmatch(page, -1)
	require.Len(t, recipes, strings.Count(page, "```sh"))
	inputs := []string{
		testkit.Clip{Name: "in.m2v"}.Make(t),
		testkit.Clip{Name: "in.ts", Audio: "mp2", Frames: 75}.Make(t),
		testkit.Clip{Name: "in.mp4", Codec: "libx264", Audio: "aac"}.Make(t),
	}
	env := append(testkit.Env(t), "PATH="+filepath.Dir(testkit.Speg(t))+":"+os.Getenv("PATH"))
	unseen := strings.NewReplacer("autovideosink", "fakevideosink", "playbin", "playbin video-sink=fakevideosink audio-sink=fakeaudiosink")
	for _, recipe := range recipes {
		t.Run(recipe[1], func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			for _, input := range inputs {
				require.NoError(t, os.Symlink(input, filepath.Join(dir, filepath.Base(input))))
			}
			testkit.StartIn(t, env, "bash", "-euo", "pipefail", "-c", "cd \"$0\"\n"+unseen.Replace(recipe[2]), dir).Succeeds()
			for _, name := range regexp.MustCompile(`\w+\.(m2v|ts|mkv)\b`).FindAllString(recipe[2], -1) {
				assert.NotEmpty(t, testkit.FrameSums(t, filepath.Join(dir, name)), name)
			}
		})
	}
}
