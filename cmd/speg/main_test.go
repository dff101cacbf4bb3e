package main

import (
	"context"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gst-speg/gst-speg/plugins"
)

// speg runs a command line in this process.
func speg(t *testing.T, args ...string) (code int, stdout, stderr string) {
	t.Helper()
	return spegContext(t.Context(), args...)
}

func spegContext(ctx context.Context, args ...string) (code int, stdout, stderr string) {
	var out, errOut strings.Builder
	code = execute(ctx, args, &out, &errOut)
	return code, out.String(), errOut.String()
}

func TestHelpVersionAndCompletion(t *testing.T) {
	for args, want := range map[string]string{
		"":                "Available Commands",
		"--help":          "exit code",
		"--version":       "speg " + plugins.Version,
		"version":         "speg " + plugins.Version,
		"completion bash": "bash completion",
	} {
		code, stdout, _ := speg(t, strings.Fields(args)...)
		assert.Zero(t, code, args)
		assert.Contains(t, stdout, want, args)
	}
}

func TestMistakesInTheCommandLine(t *testing.T) {
	for _, args := range []string{"frobnicate", "--frobnicate", "version now"} {
		code, stdout, stderr := speg(t, strings.Fields(args)...)
		assert.Equal(t, exitUsage, code, args)
		assert.Empty(t, stdout, args)
		assert.Contains(t, stderr, "--help", args)
	}
}
