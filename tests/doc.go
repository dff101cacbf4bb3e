// Package tests holds the end-to-end tests, which drive the built plugin with
// the real GStreamer tools. They load libgstspeg.so only in other processes.
package tests
