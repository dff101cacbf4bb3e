package playlist

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

// Caps on a list.
const (
	// MaxSize is the longest list, in bytes.
	MaxSize = 8 << 20
	// MaxClips is the number of clips in a list.
	MaxClips = 10_000
	// MaxLineLength is the longest line that names a clip, in bytes.
	MaxLineLength = 8 << 10
)

// IsList reports whether a Clip's Location is named like a play-list.
func IsList(location string) bool {
	if IsRemote(location) {
		location, _, _ = strings.Cut(location, "?")
	}
	extension := strings.ToLower(filepath.Ext(location))
	return extension == ".m3u" || extension == ".m3u8"
}

var (
	lineBreak       = regexp.MustCompile(`\r*\n|\r`)
	trailingComment = regexp.MustCompile(`(#t=\S+)\s+#.*`)
	playerOption    = regexp.MustCompile(`^#EXTVLCOPT:(start|stop)-time=(.*)`)
)

// Parse reads the M3U list whose Location, as ParseClip gives it, is location.
// Relative clips are found beside the list. An error names its line.
func Parse(r io.Reader, location string) ([]Clip, error) {
	text, err := readText(r)
	if err != nil {
		return nil, err
	}
	var clips []Clip
	options := map[string]string{}
	for i, line := range lineBreak.Split(text, -1) {
		line = strings.TrimSpace(strings.Trim(line, "\uFEFF\x1A"))
		if match := playerOption.FindStringSubmatch(line); match != nil {
			options[match[1]] = match[2]
		}
		if line == "" || line[0] == '#' {
			continue
		}
		clip, err := parseLine(line, location)
		if err == nil && len(options) > 0 && clip.From == 0 && clip.To == 0 {
			err = clip.setRange(options["start"], options["stop"])
		}
		if len(clips) == MaxClips {
			err = fmt.Errorf("a list holds at most %d clips", MaxClips)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		clear(options)
		clip.Line = i + 1
		clips = append(clips, clip)
	}
	if len(clips) == 0 {
		return nil, errors.New("the list names no clip: write one a line, such as a.speg#t=10,20")
	}
	return clips, nil
}

// readText decodes UTF-16, and leaves any other bytes as they are.
func readText(r io.Reader) (string, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxSize+1))
	if err != nil {
		return "", err
	}
	if len(data) > MaxSize {
		return "", fmt.Errorf("the list is over the limit of %d MiB", MaxSize>>20)
	}
	var unmarked transform.Transformer = transform.Nop
	if zero := bytes.IndexByte(data, 0); zero >= 0 {
		// Without a byte-order mark, the first ASCII character tells the order.
		order := [...]unicode.Endianness{unicode.BigEndian, unicode.LittleEndian}[zero%2]
		unmarked = unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder()
	}
	if data, _, err = transform.Bytes(unicode.BOMOverride(unmarked), data); err != nil || bytes.IndexByte(data, 0) >= 0 {
		return "", errors.New("the list is not text: save it as UTF-8 or UTF-16")
	}
	return string(data), nil
}

func parseLine(line, list string) (Clip, error) {
	if len(line) > MaxLineLength {
		return Clip{}, fmt.Errorf("the line is over the limit of %d bytes", MaxLineLength)
	}
	if strings.HasPrefix(line, "<<<<<<<") {
		return Clip{}, errors.New("a merge conflict starts here: keep the clips you want and delete the markers")
	}
	clip, err := cutFragment(unquote(trailingComment.ReplaceAllString(line, "$1")))
	if err != nil {
		return Clip{}, err
	}
	if clip.Location, err = resolve(unquote(clip.Location), list); err != nil {
		return Clip{}, err
	}
	switch {
	case IsRemote(list) && !IsRemote(clip.Location):
		return Clip{}, fmt.Errorf("a remote list may not name the local file %s", clip.Location)
	case IsList(clip.Location):
		return Clip{}, errors.New("a list may not name another list: copy its lines here")
	}
	return clip, nil
}

func unquote(text string) string {
	if len(text) > 2 && text[0] == '"' && text[len(text)-1] == '"' {
		return text[1 : len(text)-1]
	}
	return text
}

var errCodePage = errors.New("the name is not UTF-8: save the list as UTF-8 or UTF-16")

// resolve returns the Location of a name in a list.
func resolve(name, list string) (string, error) {
	switch {
	case !hasScheme.MatchString(name) && !IsRemote(list):
		return findFile(name, filepath.Dir(list))
	case !utf8.ValidString(name):
		return "", errCodePage
	case hasScheme.MatchString(name):
		return fromURI(name)
	}
	base, err := url.Parse(list)
	if err != nil {
		return "", err
	}
	// Without a fragment, a # or a colon can only be a part of the name.
	if name = strings.NewReplacer(`\`, "/", "#", "%23").Replace(name); name[0] != '/' {
		name = "./" + name
	}
	relative, err := parseURL(name)
	if err != nil {
		return "", err
	}
	return fromURI(base.ResolveReference(relative).String())
}

// findFile returns the path of a name. Where no file has just that name, it
// takes the one that another system or player would have written so.
func findFile(name, dir string) (string, error) {
	inDir := func(name string) string {
		if filepath.IsAbs(name) {
			return name
		}
		return filepath.Join(dir, name)
	}
	portable := strings.ReplaceAll(name, `\`, "/")
	if !utf8.ValidString(portable) {
		portable, _ = charmap.Windows1252.NewDecoder().String(portable)
	}
	unescaped, _ := url.PathUnescape(portable)
	for _, spelling := range []string{name, portable, unescaped} {
		for _, form := range []string{spelling, norm.NFC.String(spelling), norm.NFD.String(spelling)} {
			if _, err := os.Stat(inDir(form)); err == nil && form != "" {
				return inDir(form), nil
			}
		}
	}
	if !utf8.ValidString(name) {
		return "", errCodePage
	}
	return inDir(name), nil
}
