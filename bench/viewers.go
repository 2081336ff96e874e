//go:build linux

package main

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"sync/atomic"
	"time"
)

// viewers read live streams, and count the bytes that they get.
type viewers struct{ bytes atomic.Int64 }

// startViewers has each viewer watch a camera of its own until the context ends. With a stay, each moves on to another
// camera after that long.
func startViewers(ctx context.Context, t *trial, count int, stay time.Duration) *viewers {
	all := &viewers{}
	for camera := range count {
		go func() {
			for ; ctx.Err() == nil; _ = pause(ctx, 100*time.Millisecond) {
				all.watch(ctx, fmt.Sprintf("%s/api/v1/cameras/camera%d/live.mp4", t.web, camera%len(t.setup.urls)), stay)
				if stay > 0 {
					camera = rand.N(len(t.setup.urls))
				}
			}
		}()
	}
	return all
}

// watch ignores failures, since a camera that has hung up has no live view. They show as missing bytes.
func (v *viewers) watch(ctx context.Context, url string, stay time.Duration) {
	if stay > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, stay/2+rand.N(stay))
		defer cancel()
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return
	}
	if response, err := http.DefaultClient.Do(request); err == nil {
		_, _ = io.Copy(v, response.Body)
		_ = response.Body.Close()
	}
}

func (v *viewers) Write(data []byte) (int, error) {
	v.bytes.Add(int64(len(data)))
	return len(data), nil
}
