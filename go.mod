module github.com/gst-speg/gst-speg

go 1.26.8

require (
	github.com/go-gst/go-glib v1.4.0 // indirect
	github.com/go-gst/go-gst v1.4.0 // indirect
	github.com/stretchr/testify v1.11.1 // indirect
)
