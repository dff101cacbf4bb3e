package tests

import (
	"debug/elf"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/internal/testkit"
)

func TestLibraryIsNeverUnloadedAndLinksNoTestCode(t *testing.T) {
	library, err := elf.Open(testkit.Plugin(t))
	require.NoError(t, err)
	defer library.Close()
	flags, err := library.DynValue(elf.DT_FLAGS_1)
	require.NoError(t, err)
	assert.NotZero(t, flags[0]&uint64(elf.DF_1_NODELETE))
	needed, err := library.ImportedLibraries()
	require.NoError(t, err)
	assert.NotContains(t, needed, "libgstcheck-1.0.so.0")
}

func TestPluginHasTheProjectsVersion(t *testing.T) {
	version := regexp.MustCompile(`version: '(.*?)'`).FindSubmatch(testkit.ReadFile(t, testkit.Path("meson.build")))[1]
	assert.Regexp(t, `Version +`+string(version)+`\n`, testkit.Run(t, "gst-inspect-1.0", "speg"))
}
