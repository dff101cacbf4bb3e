package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// writeOutput has write fill a file beside path, and gives that its name only
// once it is whole.
func writeOutput(path, input string, force bool, write func(partial string) error) error {
	exists := fmt.Errorf("%s exists: choose another name, or give --force to replace it", path)
	if old, err := os.Lstat(path); err == nil {
		in, _ := os.Stat(input)
		switch {
		case os.SameFile(old, in):
			return fmt.Errorf("%s is the input: choose another name", path)
		case !old.Mode().IsRegular() && old.Mode().Type() != fs.ModeSymlink:
			return fmt.Errorf("%s is not a regular file: choose another name", path)
		case !force:
			return exists
		}
	}
	partial := filepath.Join(filepath.Dir(path), ".speg-"+rand.Text()[:8]+".partial")
	file, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	defer func() { _, _ = file.Close(), os.Remove(partial) }()
	if err := write(partial); err != nil {
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	if !force {
		// A link cannot replace a file that has appeared since. Not every file system has links.
		if err := os.Link(partial, path); err == nil {
			return nil
		} else if errors.Is(err, fs.ErrExist) {
			return exists
		}
	}
	return os.Rename(partial, path)
}
