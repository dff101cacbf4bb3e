// Package lru is a cache that is bounded by the total cost of its values.
package lru

import (
	"container/list"
	"sync"
)

// Cache forgets the values that were used longest ago. It is safe for
// concurrent use.
type Cache[K comparable, V any] struct {
	mu    sync.Mutex
	room  int
	items map[K]*list.Element
	order list.List // of item, the latest first
}

type item[K comparable, V any] struct {
	key   K
	value V
	cost  int
}

// New returns a cache whose values cost no more than capacity together.
func New[K comparable, V any](capacity int) *Cache[K, V] {
	return &Cache[K, V]{room: capacity, items: map[K]*list.Element{}}
}

// Get returns the value for a key, if the cache has it.
func (c *Cache[K, V]) Get(key K) (value V, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	element, ok := c.items[key]
	if !ok {
		return value, false
	}
	c.order.MoveToFront(element)
	return element.Value.(item[K, V]).value, true
}

// Add stores a value, unless the key has one.
func (c *Cache[K, V]) Add(key K, value V, cost int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.items[key] != nil {
		return
	}
	c.items[key] = c.order.PushFront(item[K, V]{key, value, cost})
	for c.room -= cost; c.room < 0; {
		oldest := c.order.Remove(c.order.Back()).(item[K, V])
		delete(c.items, oldest.key)
		c.room += oldest.cost
	}
}
