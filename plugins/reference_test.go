package plugins

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gst-speg/gst-speg/gstutil"
	"github.com/gst-speg/gst-speg/gstutil/gsttest"
	"github.com/gst-speg/gst-speg/internal/testkit"
)

var update = flag.Bool("update", false, "rewrite docs/elements.md")

const referenceIntroduction = `# Elements

<!-- Generated from the elements by: go test ./plugins -update -->

Rates are in bits per second and times in nanoseconds. A property can change
while PLAYING unless its description says otherwise. Each element logs to a
debug category of its own name. ` + "`gst-inspect-1.0 NAME`" + ` also shows the properties
that an element inherits.

| Element | Job |
|---|---|
`

func classes(t *testing.T) []*gstutil.Class {
	require.NoError(t, Register())
	var all []*gstutil.Class
	for _, feature := range features {
		if class, ok := feature.(*gstutil.Class); ok {
			all = append(all, class)
		}
	}
	slices.SortFunc(all, func(a, b *gstutil.Class) int { return strings.Compare(a.Name, b.Name) })
	return all
}

func TestReferenceIsCurrent(t *testing.T) {
	index, sections := referenceIntroduction, ""
	for _, class := range classes(t) {
		index += fmt.Sprintf("| [`%s`](#%[1]s) | %s |\n", class.Name, class.Description)
		sections += section(class, gsttest.Properties(t, class.Name))
	}
	path := testkit.Path("docs", "elements.md")
	if *update {
		require.NoError(t, os.WriteFile(path, []byte(index+sections), 0o644))
	}
	assert.Equal(t, index+sections, string(testkit.ReadFile(t, path)), "run: go test ./plugins -update")
}

func section(class *gstutil.Class, properties []gsttest.Property) string {
	text := fmt.Sprintf("\n## %s\n\n%s. Class `%s`, rank %d.\n\n| Pad | Presence | Caps |\n|---|---|---|\n",
		class.Name, class.Description, class.Classification, class.Rank)
	for _, pad := range class.Pads {
		presence := map[gstutil.Presence]string{gstutil.Always: "always", gstutil.Sometimes: "sometimes", gstutil.Request: "on request"}
		text += fmt.Sprintf("| `%s` | %s | `%s` |\n", pad.Name, presence[pad.Presence],
			strings.ReplaceAll(strings.Join(strings.Fields(string(pad.Caps)), " "), "; ", "`<br>`"))
	}
	text += "\n| Property | Type | Default | Description |\n|---|---|---|---|\n"
	for _, p := range properties {
		text += row(p)
	}
	return text
}

func row(p gsttest.Property) string {
	kind := strings.NewReplacer("gchararray", "string", "GstStructure", "structure").Replace(p.Type)
	kind = strings.TrimPrefix(kind, "g")
	initial, description := "", strings.ReplaceAll(p.Blurb, "|", `\|`)+"."
	if p.Range != nil && p.Range[1] != "18446744073709551615" {
		kind += ", " + strings.Join(p.Range, " to ")
	}
	switch {
	case !p.Writable:
		kind += ", read-only"
	case !p.WhilePlaying:
		description += " Read when the element starts."
	}
	if p.Default != "" {
		initial = "`" + p.Default + "`"
	}
	for _, choice := range p.Choices {
		kind = "enum"
		description += fmt.Sprintf("<br>`%s`: %s.", choice[0], choice[1])
	}
	return fmt.Sprintf("| `%s` | %s | %s | %s |\n", p.Name, kind, initial, description)
}

func TestEveryElementHasTheStatsThatItDocuments(t *testing.T) {
	for _, class := range classes(t) {
		stats := gsttest.Launch(t, class.Name+" name=it").Child("it").ReadStats()
		assert.NotEmpty(t, stats, class.Name)
		for field := range stats {
			assert.Contains(t, class.Stats, field, class.Name)
		}
	}
}
