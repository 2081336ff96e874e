package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/cluster"
	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/storage"
)

type holdCommand struct {
	configFlag
	Add    holdAddCommand    `cmd:"" help:"Protect a time range from retention."`
	List   holdListCommand   `cmd:"" help:"Show the holds in force."`
	Remove holdRemoveCommand `cmd:"" help:"End holds; retention may then delete their footage at once."`
}

func (c *holdCommand) readHolds() (footage, []storage.Hold, error) {
	stored, err := c.openFootage()
	if err != nil {
		return stored, nil, err
	}
	holds, err := stored.Holds()
	return stored, holds, err
}

func (f footage) auditHold(terminal *console, action string, hold storage.Hold) {
	f.audit(terminal, action, logging.Footage(hold.Camera, hold.From, hold.To), zap.String("id", hold.ID))
}

type holdAddCommand struct {
	Camera  string `required:"" placeholder:"NAME" help:"The camera whose footage to keep."`
	From    string `required:"" placeholder:"TIME" help:"The start, such as \"2026-12-20 14:30\", \"yesterday\" or \"-10m\"."`
	To      string `required:"" placeholder:"TIME" help:"The end, which may be in the future."`
	Note    string `placeholder:"TEXT" help:"Why it is kept."`
	Expires string `placeholder:"TIME" help:"When the hold ends: a time, or a length such as \"90d\". Never, if not given."`
}

// Run prints only the ID on standard output, so that a script can capture it.
func (c holdAddCommand) Run(parent *holdCommand, terminal *console) error {
	hold := storage.Hold{Note: c.Note}
	var err error
	if hold.From, hold.To, err = parseClosedRange(c.From, c.To); err != nil {
		return err
	}
	if hold.Expires, err = c.parseExpiry(time.Now()); err != nil {
		return err
	}
	stored, err := parent.openFootage()
	if err != nil {
		return err
	}
	if hold.Camera, err = stored.findCamera(c.Camera); err != nil {
		return err
	}
	if hold, err = stored.AddHold(hold); errors.Is(err, storage.ErrInvalidHold) {
		return usageError{err}
	} else if err != nil {
		return err
	}
	stored.auditHold(terminal, "hold added", hold)
	if _, err := fmt.Fprintln(terminal.out, hold.ID); err != nil {
		return err
	}
	until := "it is removed"
	if !hold.Expires.IsZero() {
		until = formatTime(hold.Expires)
	}
	fmt.Fprintf(terminal.err, "Holding %s from %s to %s, until %s.\n", hold.Camera, formatTime(hold.From), formatTime(hold.To), until)
	switch spans, err := stored.spans(context.Background(), hold.Camera, hold.From, hold.To); {
	case err != nil:
		fmt.Fprintf(terminal.err, "warning: cannot tell what it covers: %v\n", err)
	case len(spans) > 0:
		fmt.Fprintf(terminal.err, "It covers %s.\n", describeSpans(spans))
	case hold.To.Before(time.Now()):
		fmt.Fprintln(terminal.err, `warning: there is no footage in that range; compare the times with "recorder list"`)
	}
	return nil
}

func (c holdAddCommand) parseExpiry(now time.Time) (time.Time, error) {
	if c.Expires == "never" {
		return time.Time{}, nil
	}
	if length, err := units.ParseDuration(c.Expires); err == nil && length > 0 {
		return now.Add(length), nil
	}
	return parseTime("--expires", c.Expires, now)
}

type holdListCommand struct {
	Camera string `placeholder:"NAME" help:"Only this camera."`
	JSON   bool   `name:"json" help:"Print JSON, with times in UTC."`
}

type holdJSON struct {
	ID     string `json:"id"`
	Camera string `json:"camera"`
	rangeJSON
	Note    string `json:"note"`
	Created string `json:"created"`
	Expires string `json:"expires,omitempty"`
}

func (c holdListCommand) Run(parent *holdCommand, terminal *console) error {
	stored, holds, err := parent.readHolds()
	if err != nil {
		return err
	}
	if c.Camera != "" {
		camera, err := stored.findCamera(c.Camera)
		if err != nil {
			return err
		}
		holds = slices.DeleteFunc(holds, func(h storage.Hold) bool { return h.Camera != camera })
	}
	if c.JSON {
		return writeJSON(terminal.out, map[string]any{"holds": mapSlice(holds, func(h storage.Hold) holdJSON {
			return holdJSON{h.ID, h.Camera, newRangeJSON(h.From, h.To), h.Note, jsonTime(h.Created), jsonTime(h.Expires)}
		})})
	}
	if len(holds) == 0 {
		_, err := fmt.Fprintln(terminal.out, "There are no holds.")
		return err
	}
	rows := newTable(terminal.out)
	rows.row("ID", "CAMERA", "FROM", "TO", "EXPIRES", "NOTE")
	for _, hold := range holds {
		expires := "never"
		if !hold.Expires.IsZero() {
			expires = formatTime(hold.Expires)
		}
		rows.row(hold.ID, hold.Camera, formatTime(hold.From), formatTime(hold.To), expires, hold.Note)
	}
	return rows.flush()
}

type holdRemoveCommand struct {
	IDs []string `arg:"" name:"id" help:"As \"recorder hold list\" shows it."`
}

// Run removes nothing if any ID is unknown, since footage that loses its hold may be gone a moment later.
func (c holdRemoveCommand) Run(parent *holdCommand, terminal *console) error {
	stored, holds, err := parent.readHolds()
	if err != nil {
		return err
	}
	for _, id := range c.IDs {
		if !slices.ContainsFunc(holds, func(h storage.Hold) bool { return h.ID == id }) {
			return fmt.Errorf(`there is no hold %q, or it has expired; "recorder hold list" shows those in force`, id)
		}
	}
	for _, hold := range holds {
		if !slices.Contains(c.IDs, hold.ID) {
			continue
		}
		if err := cluster.NoteRemovedHold(stored.settings, hold.ID); err != nil {
			return fmt.Errorf("cannot remove the hold: %w", err)
		}
		if err := stored.RemoveHold(hold.ID); err != nil {
			return err
		}
		stored.auditHold(terminal, "hold removed", hold)
		fmt.Fprintf(terminal.out, "Removed hold %s on %s from %s to %s.\n", hold.ID, hold.Camera, formatTime(hold.From), formatTime(hold.To))
	}
	return nil
}
