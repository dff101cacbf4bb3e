package ranges

import (
	"fmt"
	"net/http"
	"os"
	"path"
	"strings"
	"syscall"
)

// Handler serves the regular files under root, with ranges. It lists no
// directory, and serves no name that starts with a dot and nothing that a
// symbolic link reaches outside root.
func Handler(root *os.Root) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			w.Header().Set("Allow", "GET, HEAD")
			http.Error(w, "this server is read-only", http.StatusMethodNotAllowed)
			return
		}
		name := "/" + strings.TrimLeft(r.URL.Path, "/")
		if strings.Contains(name, "/.") {
			http.NotFound(w, r)
			return
		}
		f, err := root.OpenFile(name[1:], os.O_RDONLY|syscall.O_NONBLOCK, 0)
		if err != nil {
			http.NotFound(w, r)
			return
		}
		defer func() { _ = f.Close() }()
		info, err := f.Stat()
		if err != nil || !info.Mode().IsRegular() {
			http.NotFound(w, r)
			return
		}
		if strings.Count(r.Header.Get("Range"), ",") >= maxRanges {
			http.Error(w, fmt.Sprintf("at most %d ranges a request", maxRanges), http.StatusRequestedRangeNotSatisfiable)
			return
		}
		if path.Ext(name) == ".speg" {
			w.Header().Set("Content-Type", "application/x-speg-store")
		}
		w.Header().Set("ETag", fmt.Sprintf(`"%s-%x"`, fileVersion(info), info.Size()))
		http.ServeContent(w, r, name, info.ModTime(), f)
	})
}
