package playback

import (
	"sync"

	"github.com/gst-speg/gst-speg/internal/lru"
)

// cacheSize is how many bytes of remote chunks are kept for seeks that return.
const cacheSize = 32 << 20

type chunkCache = lru.Cache[chunkKey, []byte]

type chunkKey struct {
	location    string
	fingerprint uint64
	offset      int64
}

func keyOf(p *part) chunkKey {
	clip := p.entry.clip
	return chunkKey{clip.Source.Location, clip.Store.Fingerprint(), p.chunk().Offset}
}

// shared is the cache of all the players that are open. An editor opens one for
// a clip's pictures and another for its sound.
var shared struct {
	sync.Mutex
	cache   *chunkCache
	players int
}

func joinCache() *chunkCache {
	shared.Lock()
	defer shared.Unlock()
	if shared.players++; shared.cache == nil {
		shared.cache = lru.New[chunkKey, []byte](cacheSize)
	}
	return shared.cache
}

func leaveCache() {
	shared.Lock()
	defer shared.Unlock()
	if shared.players--; shared.players == 0 {
		shared.cache = nil
	}
}
