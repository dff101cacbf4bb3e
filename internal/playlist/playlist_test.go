package playlist

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

func TestParseClip(t *testing.T) {
	const s = time.Second
	for text, want := range map[string]Clip{
		"speg+http://h/a.speg#t=10,20.5":    {Location: "http://h/a.speg", From: 10 * s, To: 20*s + s/2},
		"HTTPS://h/a b 5%.speg?k=1#t=1:30":  {Location: "https://h/a%20b%205%25.speg?k=1", From: 90 * s},
		"file:///a%20b.speg#t=,1:00:01.04":  {Location: "/a b.speg", To: 3601*s + s/25},
		"take #2.speg#xywh=0,0,1,1&t=npt:3": {Location: "take #2.speg", From: 3 * s},
		"a.speg#t=1%2C2":                    {Location: "a.speg", From: s, To: 2 * s},
		"12:30 news.speg":                   {Location: "12:30 news.speg"},
	} {
		got, err := ParseClip(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
}

const sample = "#EXTM3U\n\n#EXTINF:10,One\n  café 1.speg#t=1:30,100 # the best take\n" +
	"#EXTVLCOPT:start-time=2\n\"/films/b.speg\"\nspeg+http://h/c.speg"

func TestListsAsPeopleSaveThem(t *testing.T) {
	texts := []string{sample, "\uFEFF" + sample, strings.ReplaceAll(sample, "\n", "\r\n"), strings.ReplaceAll(sample, "\n", "\r")}
	for _, order := range []unicode.Endianness{unicode.BigEndian, unicode.LittleEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			text, err := unicode.UTF16(order, mark).NewEncoder().String(sample)
			require.NoError(t, err)
			texts = append(texts, text)
		}
	}
	for _, text := range texts {
		clips, err := Parse(strings.NewReader(text), "/cuts/a.m3u")
		require.NoError(t, err)
		assert.Equal(t, []Clip{
			{Location: "/cuts/café 1.speg", From: 90 * time.Second, To: 100 * time.Second, Line: 4},
			{Location: "/films/b.speg", From: 2 * time.Second, Line: 6},
			{Location: "http://h/c.speg", Line: 7},
		}, clips, "%q", text)
	}
}

func TestOtherSpellingsFindTheFile(t *testing.T) {
	dir := t.TempDir()
	store := filepath.Join(dir, "é 1.speg")
	require.NoError(t, os.WriteFile(store, nil, 0o600))
	for _, name := range []string{"\xE9 1.speg", "e\u0301 1.speg", "%C3%A9%201.speg", `.\é 1.speg`} {
		clips, err := Parse(strings.NewReader(name), filepath.Join(dir, "a.m3u"))
		require.NoError(t, err)
		assert.Equal(t, store, clips[0].Location)
	}
}

func TestRemoteListNamesRemoteClips(t *testing.T) {
	clips, err := Parse(strings.NewReader("../é #1.speg#t=1\n/etc/a.speg"), "http://h/cuts/a.m3u?k=1")
	require.NoError(t, err)
	assert.Equal(t, "http://h/%C3%A9%20%231.speg", clips[0].Location)
	assert.Equal(t, "http://h/etc/a.speg", clips[1].Location)
}

func TestBadLists(t *testing.T) {
	for text, want := range map[string]string{
		"a.speg\nfile:///a.speg":               "line 2: a remote list may not name the local file",
		"\na.speg#t=10,5":                      "line 2: #t=10,5: the clip does not end after it starts",
		"a.speg#t=1:75":                        "minutes and seconds run to 59",
		"a.speg#t=10-20":                       `"10-20" is not a time`,
		"a.speg#t=999999999":                   "past the limit",
		"ftp://h/a.speg":                       "line 1: cannot read ftp://h/a.speg",
		"b.m3u":                                "another list",
		"\xE9.speg":                            "not UTF-8",
		"<<<<<<< HEAD":                         "merge conflict",
		"#EXTM3U\n":                            "names no clip",
		"\x00\x00\x00\x00":                     "not text",
		strings.Repeat("a\n", MaxClips+1):      "line 10001: a list holds at most",
		strings.Repeat("a", MaxLineLength+1):   "line is over the limit",
		strings.Repeat("# comment", MaxSize/8): "list is over the limit",
	} {
		_, err := Parse(strings.NewReader(text), "http://h/a.m3u")
		assert.ErrorContains(t, err, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample)
	f.Fuzz(func(t *testing.T, text string) {
		clips, _ := Parse(strings.NewReader(text), "http://h/a.m3u")
		for _, clip := range clips {
			require.True(t, IsRemote(clip.Location))
			require.True(t, clip.From >= 0 && (clip.To == 0 || clip.To > clip.From))
		}
	})
}

func FuzzParseClip(f *testing.F) {
	f.Add("speg+http://h/a b.speg#t=npt:1:30.5,100&xywh=1")
	f.Add("file:///a%20b.speg#t=,2")
	f.Fuzz(func(t *testing.T, text string) {
		if clip, err := ParseClip(text); err == nil {
			require.True(t, clip.Location != "" && clip.From >= 0 && (clip.To == 0 || clip.To > clip.From))
		}
	})
}
