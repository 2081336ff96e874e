package backup

import (
	"sync"
	"time"
)

const (
	maxCacheBytes = 16 << 20

	// cacheLife is how late a change by another recorder may show.
	cacheLife = time.Minute
)

// cache saves requests while somebody is looking at footage. It is emptied when it is full and after a minute, so it costs
// nothing at other times. The zero value is ready for use, from any goroutine.
type cache struct {
	mu      sync.Mutex
	items   map[any]any
	bytes   int
	changes int

	// isShortLived spares the timer, which would keep a cache in memory that is no longer used.
	isShortLived bool
}

func lookUp[T any](c *cache, key any) (T, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	value, found := c.items[key].(T)
	return value, found
}

// remember returns what is cached under a key, or else loads it. Load also estimates its size.
func remember[T any](c *cache, key any, load func() (T, int, error)) (T, error) {
	if value, found := lookUp[T](c, key); found {
		return value, nil
	}
	changes := c.changeCount()
	value, bytes, err := load()
	if err == nil && changes == c.changeCount() {
		c.makeRoom(bytes)
		c.put(key, value, bytes)
	}
	return value, err
}

func (c *cache) makeRoom(bytes int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bytes+bytes > maxCacheBytes {
		clear(c.items)
		c.bytes = 0
	}
}

func (c *cache) put(key, value any, bytes int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.items == nil {
		c.items = map[any]any{}
		if !c.isShortLived {
			time.AfterFunc(cacheLife, c.release)
		}
	}
	c.items[key], c.bytes = value, c.bytes+bytes
}

func (c *cache) release() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.items, c.bytes = nil, 0
}

// forget drops what has changed, and keeps a load that is under way from bringing it back.
func (c *cache) forget(keys ...any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, key := range keys {
		delete(c.items, key)
	}
	c.changes++
}

func (c *cache) changeCount() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.changes
}
