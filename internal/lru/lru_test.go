package lru

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestForgetsWhatWasUsedLongestAgo(t *testing.T) {
	c := New[string, int](10)
	c.Add("a", 1, 4)
	c.Add("b", 2, 4)
	c.Get("a")
	c.Add("c", 3, 4)
	for key, want := range map[string]int{"a": 1, "b": 0, "c": 3} {
		got, _ := c.Get(key)
		assert.Equal(t, want, got, key)
	}
	c.Add("huge", 4, 11)
	_, ok := c.Get("huge")
	assert.False(t, ok)
}
