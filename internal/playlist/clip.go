// Package playlist reads clips, which are locations with a W3C media fragment,
// and M3U lists of them.
package playlist

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// MaxTime is the latest time that a clip can name.
const MaxTime = 100_000 * time.Hour

// Clip is a stretch of a store.
type Clip struct {
	// Location is a path in the file system, or an http or https URL.
	Location string
	// From and To bound the clip, To exclusively. A To of 0 is the store's end.
	From, To time.Duration
	// Line is the clip's line in its list, from 1, or 0 if it is in none.
	Line int
}

// IsRemote reports whether a Clip's Location is a URL.
func IsRemote(location string) bool {
	return strings.HasPrefix(location, "http://") || strings.HasPrefix(location, "https://")
}

var (
	// fragmentStart tells a media fragment from a # in a file's name.
	fragmentStart = regexp.MustCompile(`(?i)\s*#(t|xywh|track|id)\s*=`)
	hasScheme     = regexp.MustCompile(`(?i)^([a-z][a-z0-9+.-]+://|file:/)`)
	strayPercent  = regexp.MustCompile(`%([[:xdigit:]]{2})?`)
	playTime      = regexp.MustCompile(`^(?:(?:(\d{1,9}):)?(\d{1,9}):)?(\d{1,9})(?:\.(\d*))?$`)
)

// ParseClip reads a path, or a file, http(s) or speg+http(s) URI, with an
// optional fragment such as #t=10,1:30.5.
func ParseClip(text string) (Clip, error) {
	clip, err := cutFragment(text)
	if err == nil && hasScheme.MatchString(clip.Location) {
		clip.Location, err = fromURI(clip.Location)
	}
	return clip, err
}

// cutFragment returns a clip whose Location is still as it was written.
func cutFragment(text string) (Clip, error) {
	clip := Clip{Location: text}
	if at := fragmentStart.FindStringIndex(text); at != nil {
		clip.Location = text[:at[0]]
		_, fragment, _ := strings.Cut(text[at[0]:], "#")
		if err := clip.readFragment(fragment); err != nil {
			return Clip{}, fmt.Errorf("#%s: %w", fragment, err)
		}
	}
	if clip.Location == "" {
		return Clip{}, errors.New("no store is named")
	}
	return clip, nil
}

// readFragment ignores dimensions other than time, as the standard says to.
func (c *Clip) readFragment(fragment string) (err error) {
	for pair := range strings.SplitSeq(fragment, "&") {
		name, value, _ := strings.Cut(pair, "=")
		if !strings.EqualFold(strings.TrimSpace(name), "t") {
			continue
		}
		if unescaped, err := url.PathUnescape(value); err == nil {
			value = unescaped
		}
		from, to, _ := strings.Cut(strings.TrimPrefix(strings.TrimSpace(value), "npt:"), ",")
		if err = c.setRange(strings.TrimSpace(from), strings.TrimSpace(to)); err != nil {
			return err
		}
	}
	return nil
}

func (c *Clip) setRange(from, to string) (err error) {
	if c.From, c.To = 0, 0; from != "" || to == "" {
		if c.From, err = parseTime(from); err != nil {
			return err
		}
	}
	if to == "" {
		return nil
	}
	if c.To, err = parseTime(to); err == nil && c.To <= c.From {
		return errors.New("the clip does not end after it starts: write #t=START,END, with a point for decimals")
	}
	return err
}

// parseTime reads normal play time: seconds, m:ss or h:mm:ss, with any decimals.
func parseTime(text string) (time.Duration, error) {
	match := playTime.FindStringSubmatch(text)
	if match == nil {
		return 0, fmt.Errorf("%q is not a time: write it as 90, 1:30 or 0:01:30.5", text)
	}
	var seconds int64
	for i, digits := range match[1:4] {
		n, _ := strconv.ParseInt(digits, 10, 64) // 0 for a part left out
		if i > 0 && match[i] != "" && n >= 60 {
			return 0, fmt.Errorf("%q is not a time: minutes and seconds run to 59", text)
		}
		seconds = seconds*60 + n
	}
	if seconds > int64(MaxTime/time.Second) {
		return 0, fmt.Errorf("%q is past the limit of %.0f hours", text, MaxTime.Hours())
	}
	nanoseconds, _ := strconv.Atoi((match[4] + "000000000")[:9])
	return time.Duration(seconds)*time.Second + time.Duration(nanoseconds), nil
}

// parseURL takes a URL as people type it, with bare spaces and percent signs.
func parseURL(text string) (*url.URL, error) {
	u, err := url.Parse(strayPercent.ReplaceAllStringFunc(text, func(escape string) string {
		if escape == "%" {
			return "%25"
		}
		return escape
	}))
	if err == nil {
		u.Fragment, u.RawQuery = "", strings.ReplaceAll(u.RawQuery, " ", "%20")
	}
	return u, err
}

// fromURI returns the Location for a URI that has a scheme.
func fromURI(text string) (string, error) {
	u, err := parseURL(text)
	if err != nil {
		return "", err
	}
	switch u.Scheme = strings.TrimPrefix(u.Scheme, "speg+"); {
	case u.Scheme == "file" && (u.Host == "" || u.Host == "localhost") && u.Path != "":
		return u.Path, nil
	case (u.Scheme == "http" || u.Scheme == "https") && u.Host != "":
		return u.String(), nil
	}
	return "", fmt.Errorf("cannot read %s: use a path, file:///PATH or speg+http(s)://HOST/PATH", u.Redacted())
}
