package main

import (
	"context"
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/profile"
	"github.com/gst-speg/gst-speg/internal/testkit"
)

func TestProfileFollowsThePolicy(t *testing.T) {
	clip := testkit.Clip{Name: `a "clip" !.mpg`, Frames: 125, Audio: "mp2"}.Make(t)
	plot := filepath.Join(t.TempDir(), "plot.svg")
	code, stdout, stderr := speg(t, "profile", clip, "--policy", "balanced", "--duration", "4s", "--json", "-o", plot)
	require.Zero(t, code, stderr)
	assert.Contains(t, string(testkit.ReadFile(t, plot)), "Bandwidth")

	var p profile.Profile
	require.NoError(t, json.Unmarshal([]byte(stdout), &p))
	assert.Equal(t, 100, p.Frames)
	require.Len(t, p.Points, profile.Thresholds)
	assert.Nil(t, p.Points[1].PSNR, "the default threshold loses nothing")
	for i, point := range p.Points[2:] {
		assert.InDelta(t, point.AskedFrameRate, point.FrameRate, 2, "threshold %d", point.Threshold)
		assert.InDelta(t, 0.08, p.Points[i+1].Bandwidth-point.Bandwidth, 0.08, "no cliff and no rise at threshold %d", point.Threshold)
		assert.Less(t, *point.ScreenPSNR, 60.0)
	}
	assert.Less(t, p.Points[15].Bandwidth, 0.1)
	assert.Greater(t, *p.Points[5].PSNR, *p.Points[15].PSNR)
}

func TestProfileOfH264LosesOnlyWholeFrames(t *testing.T) {
	code, stdout, stderr := speg(t, "profile", testkit.Clip{Name: "clip.mp4", Codec: "libx264", Frames: 25}.Make(t))
	require.Zero(t, code, stderr)
	rows := strings.Split(strings.TrimSpace(stdout), "\n")[2:]
	require.Len(t, rows, profile.Thresholds)
	for _, row := range rows {
		assert.Equal(t, []string{"100%", "exact"}, strings.Fields(row)[3:5])
	}
	assert.NotEqual(t, "exact", strings.Fields(rows[15])[5])
}

func TestProfileRefusesBadInput(t *testing.T) {
	for args, want := range map[string]struct {
		code int
		text string
	}{
		"":                                   {exitUsage, "accepts 1 arg"},
		"main.go --policy best":              {exitUsage, "choose one of"},
		"main.go --spatial-utility 2:1,0:0":  {exitUsage, "above 1"},
		"main.go --window 0":                 {exitUsage, "from 1 to"},
		"main.go -o plot.gif":                {exitUsage, ".svg or .png"},
		"main.go -o no-such-folder/plot.png": {exitFailure, "no-such-folder"},
		"no-such-file":                       {exitFailure, "no such file"},
		"main.go":                            {exitFailure, "found no MPEG-1"},
	} {
		code, _, stderr := speg(t, strings.Fields("profile "+args)...)
		assert.Equal(t, want.code, code, args)
		assert.Contains(t, stderr, want.text, args)
	}
}

func TestInterruptHasAnExitCodeOfItsOwn(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	code, _, _ := spegContext(ctx, "profile", "main.go")
	assert.Equal(t, exitInterrupted, code)
}
