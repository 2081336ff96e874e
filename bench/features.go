//go:build linux

package main

import (
	"context"
	"fmt"
	"time"
)

type featuresCommand struct {
	Cameras int           `default:"64"`
	Viewers int           `default:"16" help:"Each watches another camera while there are enough, which costs the most."`
	Motion  time.Duration `default:"20s" help:"How often each camera reports a motion through ONVIF."`
	Length  time.Duration `default:"20s" help:"Of one measurement."`
	Runs    int           `default:"3" help:"The figures are the median of so many."`
	Cases   []string      `default:"recording,events,viewers,both" enum:"recording,events,viewers,both" help:"The first is what the others are compared with."`
}

func (c *featuresCommand) Run(ctx context.Context) error {
	if c.Motion <= motionLength {
		return fmt.Errorf("--motion must be over %v, which is how long a motion lasts", motionLength)
	}
	return withWorkshop("hd", func(w *workshop) error {
		results := map[string][]usage{}
		for range c.Runs {
			for _, name := range c.Cases {
				result, err := c.measure(ctx, w, name == "events" || name == "both", name == "viewers" || name == "both")
				if err != nil {
					return fmt.Errorf("%s: %w", name, err)
				}
				results[name] = append(results[name], result)
			}
		}
		cpu := func(name string) []float64 {
			return column(results[name], func(u usage) float64 { return u.cpuPercent })
		}
		for _, name := range c.Cases {
			fmt.Printf("%-9s %5.1f%% of a core (runs %.1f), %.2f times the first; %4.0f MiB\n", name, median(cpu(name)), cpu(name),
				median(cpu(name))/median(cpu(c.Cases[0])), median(column(results[name], func(u usage) float64 { return u.memoryMiB })))
		}
		return nil
	})
}

// measure fails unless the events were stored and the viewers were served, since skipping them would be cheap.
func (c *featuresCommand) measure(ctx context.Context, w *workshop, hasEvents, hasViewers bool) (u usage, err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	s, viewerCount := setup{transport: "tcp"}, 0
	if hasEvents {
		s.devices = startDevices(ctx, c.Cameras, c.Motion)
	}
	if hasViewers {
		viewerCount = c.Viewers
	}
	t, err := w.begin(ctx, "recorder", c.Cameras, behaviour{}, s)
	if err != nil {
		return u, err
	}
	defer t.end()
	watching := startViewers(ctx, t, viewerCount, 0)
	if err := pause(ctx, 3*time.Second); err != nil {
		return u, err
	}
	watching.bytes.Store(0)
	if u, err = t.sample(ctx, c.Length); err != nil {
		return u, err
	}
	if got, due := 8*float64(watching.bytes.Load()), float64(viewerCount*w.clip.bits)*c.Length.Seconds(); got < 0.95*due {
		return u, fmt.Errorf("the viewers got only %.0f%% of the video", 100*got/due)
	}
	metrics, _, err := t.scrape()
	if err != nil {
		return u, err
	}
	if got, due := metrics["recorder_events_total"], float64(len(s.devices))*float64(c.Length)/float64(c.Motion); got < 0.8*due {
		return u, fmt.Errorf("only %.0f events were stored, of at least %.0f", got, due)
	}
	return u, u.check()
}
