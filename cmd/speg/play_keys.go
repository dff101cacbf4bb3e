package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

// Keys that a terminal sends as more than their character.
const (
	keyUp        = "\x1b[A"
	keyDown      = "\x1b[B"
	keyRight     = "\x1b[C"
	keyLeft      = "\x1b[D"
	keyInterrupt = "\x03"
)

// bindings says what each key does. Where two keys are opposites, act gets -1
// for the first and 1 for the second; otherwise it gets the key's index.
var bindings = []struct {
	keys        []string
	opposites   bool
	label, help string
	act         func(p *player, which int)
}{
	{[]string{" "}, false, "space", "pause or play", func(p *player, _ int) { p.togglePause() }},
	{[]string{keyLeft, keyRight}, true, "left right", "5 seconds back or on", func(p *player, way int) { p.skip(time.Duration(way) * 5 * time.Second) }},
	{[]string{keyDown, keyUp}, true, "down up", "a minute back or on", func(p *player, way int) { p.skip(time.Duration(way) * time.Minute) }},
	{strings.Split("0123456789", ""), false, "0 to 9", "go to that tenth of the whole", func(p *player, tenth int) { p.jump(p.duration() / 10 * time.Duration(tenth)) }},
	{[]string{"[", "]"}, true, "[ ]", "half or twice the speed, from 1/16 to 128", (*player).changeSpeed},
	{[]string{"r"}, false, "r", "reverse the direction", func(p *player, _ int) { p.setRate(-p.rate) }},
	{[]string{"="}, false, "=", "forward at normal speed", func(p *player, _ int) { p.setRate(1) }},
	{[]string{",", "."}, true, ", .", "one frame back or on", (*player).step},
	{[]string{"q", keyInterrupt}, false, "q", "quit", func(p *player, _ int) { p.quit = true }},
}

func keyHelp() string {
	var lines []string
	for _, b := range bindings {
		lines = append(lines, fmt.Sprintf("  %-12s%s", b.label, b.help))
	}
	return strings.Join(lines, "\n")
}

// press carries out a key, and reports whether it has a meaning.
func (p *player) press(key string) bool {
	for _, b := range bindings {
		if which := slices.Index(b.keys, key); which >= 0 {
			if b.opposites {
				which = 2*which - 1
			}
			b.act(p, which)
			return true
		}
	}
	return false
}

// readKeys returns the keys in the input, and closes the channel at its end.
func readKeys(ctx context.Context, in io.Reader) <-chan string {
	keys := make(chan string)
	go func() {
		defer close(keys)
		scanner := bufio.NewScanner(in)
		scanner.Split(splitKey)
		for scanner.Scan() {
			select {
			case keys <- strings.Replace(scanner.Text(), "\x1bO", "\x1b[", 1):
			case <-ctx.Done():
				return
			}
		}
	}()
	return keys
}

// splitKey takes one byte, or a whole escape sequence, which ends in a letter or ~.
func splitKey(data []byte, _ bool) (advance int, key []byte, err error) {
	n := min(len(data), 1)
	if len(data) > 2 && data[0] == '\x1b' && (data[1] == '[' || data[1] == 'O') {
		for n = 3; n < len(data) && data[n-1] < '@'; {
			n++
		}
	}
	if n == 0 {
		return 0, nil, nil
	}
	return n, data[:n], nil
}
