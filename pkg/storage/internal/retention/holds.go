package retention

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// Hold protects a camera's footage between From and To from retention.
type Hold struct {
	ID       string
	Camera   string
	From, To time.Time
	Note     string
	Created  time.Time

	// Expires is when the protection ends. Zero means never.
	Expires time.Time
}

// Errors of AddHold and RemoveHold that are the caller's fault, for errors.Is.
var (
	ErrInvalidHold  = errors.New("invalid hold")
	ErrHoldNotFound = errors.New("no such hold")
)

const (
	holdVersion      = 1
	maxHoldNoteBytes = 1000
	maxYear          = 9999
)

// MaxHoldFileBytes bounds what is read of a hold.
const MaxHoldFileBytes = 64 << 10

// A hold is a file of its own, so that adding and removing need no lock.
// Its name gives the camera, so that a damaged hold still protects something.
var holdFileName = regexp.MustCompile(`^(.+)_([0-9a-f]{12})\.json$`)

var holdID = regexp.MustCompile(`^[0-9a-f]{12}$`)

type holdFile struct {
	Version int       `json:"version"`
	From    time.Time `json:"from"`
	To      time.Time `json:"to"`
	Note    string    `json:"note"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires,omitzero"`
}

func holdPath(f layout.Folder, h Hold) string { return f.StatePath("holds", h.Camera+"_"+h.ID+".json") }

// CurrentHolds returns the holds that have not expired by the wall clock.
func CurrentHolds(f layout.Folder) ([]Hold, error) {
	holds, err := ReadHolds(f)
	now := time.Now()
	return slices.DeleteFunc(holds, func(h Hold) bool { return h.expiredAt(now) }), err
}

func (h Hold) expiredAt(now time.Time) bool { return !h.Expires.IsZero() && !h.Expires.After(now) }

// AddHold stores a hold durably and returns it with ID and Created filled in. From its return on,
// no segment that the hold covers is deleted. It calls write with a function that stores the hold, and may be repeated.
func AddHold(f layout.Folder, h Hold, write func(store func() error) error) (Hold, error) {
	h.ID, h.Created = randomID(), time.Now().UTC().Truncate(time.Second)
	return CopyHold(f, h, write)
}

// CopyHold is AddHold for a hold that has its ID and Created already.
func CopyHold(f layout.Folder, h Hold, write func(store func() error) error) (Hold, error) {
	h.From, h.To, h.Expires = h.From.UTC(), h.To.UTC(), h.Expires.UTC()
	if err := h.validate(); err != nil {
		return Hold{}, fmt.Errorf("%w: %w", ErrInvalidHold, err)
	}
	data, err := json.MarshalIndent(holdFile{holdVersion, h.From, h.To, h.Note, h.Created, h.Expires}, "", "  ")
	if err == nil {
		err = write(func() error { return disk.Replace(f.FS, holdPath(f, h), append(data, '\n')) })
	}
	if err != nil {
		return Hold{}, fmt.Errorf("cannot store the hold: %w", err)
	}
	lockHolds(f, disk.Exclusive)()
	return h, nil
}

// lockHolds closes the gap between a look at the holds and a deletion. Whoever deletes has the lock in shared mode,
// and looks before each deletion. The author of a hold waits for the lock, and so for any deletion that missed the hold.
// After a few seconds it goes on without, since a disk that hangs must not make a stored hold seem to have failed.
func lockHolds(f layout.Folder, mode disk.LockMode) (unlock func()) {
	const patience, pause = 10 * time.Second, 5 * time.Millisecond
	folder, err := f.FS.Open(f.StatePath())
	if err != nil {
		return func() {}
	}
	for began := time.Now(); errors.Is(folder.TryLock(mode), disk.ErrLocked) && time.Since(began) < patience; {
		time.Sleep(pause)
	}
	return func() { disk.Release(folder) }
}

// ListHolds returns the names of their files, in order.
func ListHolds(f layout.Folder) ([]string, error) {
	names, err := f.ListNames(f.StatePath("holds"), IsHoldName)
	if err != nil {
		return nil, fmt.Errorf("cannot read the holds: %w", err)
	}
	return names, nil
}

func (h Hold) validate() error {
	switch {
	case !holdID.MatchString(h.ID):
		return errors.New("its ID is not twelve hexadecimal digits")
	case h.From.IsZero() || h.To.IsZero():
		return errors.New("it needs a start and an end")
	case !h.To.After(h.From):
		return errors.New("its end must be after its start")
	case h.From.Year() < 0 || h.To.Year() > maxYear || h.Expires.Year() > maxYear:
		return fmt.Errorf("its times must lie between the years 0 and %d", maxYear)
	case h.expiredAt(time.Now()):
		return errors.New("its expiry is in the past")
	case len(h.Note) > maxHoldNoteBytes:
		return fmt.Errorf("its note is %d bytes long; the limit is %d", len(h.Note), maxHoldNoteBytes)
	case !utf8.ValidString(h.Note):
		return errors.New("its note is not UTF-8")
	}
	return layout.ValidateCameraName(h.Camera)
}

// RemoveHold ends a hold.
func RemoveHold(f layout.Folder, id string) error {
	holds, err := ReadHolds(f)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(holds, func(h Hold) bool { return h.ID == id }); i >= 0 {
		if err = f.FS.Remove(holdPath(f, holds[i])); err == nil {
			return disk.SyncFolder(f.FS, f.StatePath("holds"))
		}
		if !disk.IsMissing(err) {
			return fmt.Errorf("cannot remove the hold: %w", err)
		}
	}
	return fmt.Errorf("%w: %q", ErrHoldNotFound, id)
}

// ReadHolds returns all holds, those that have expired too, ordered by camera and start.
// A hold whose file cannot be read covers all of its camera's footage, and its note says so.
func ReadHolds(f layout.Folder) ([]Hold, error) {
	names, err := ListHolds(f)
	if err != nil {
		return nil, err
	}
	var holds []Hold
	for _, name := range names {
		data, err := disk.ReadFile(f.FS, f.StatePath("holds", name), MaxHoldFileBytes)
		if !disk.IsMissing(err) {
			holds = append(holds, ParseHold(name, data, err))
		}
	}
	slices.SortStableFunc(holds, func(a, b Hold) int { return cmp.Or(cmp.Compare(a.Camera, b.Camera), a.From.Compare(b.From)) })
	return holds, nil
}

// IsHoldName reports whether a file in the folder of holds is one.
func IsHoldName(name string) bool { return holdFileName.MatchString(name) }

// ParseHold takes a name that IsHoldName accepts, and the outcome of reading that file.
func ParseHold(name string, data []byte, readErr error) Hold {
	file, err := parseHoldFile(data)
	if err = cmp.Or(readErr, err); err != nil {
		file = holdFile{
			From: time.Unix(0, 0).UTC(),
			To:   time.Date(maxYear, time.January, 1, 0, 0, 0, 0, time.UTC),
			Note: fmt.Sprintf("This hold cannot be read, so it covers everything until it is removed: %v", err),
		}
	}
	match := holdFileName.FindStringSubmatch(name)
	return Hold{Camera: match[1], ID: match[2], From: file.From, To: file.To, Note: file.Note, Created: file.Created, Expires: file.Expires}
}

func parseHoldFile(data []byte) (file holdFile, _ error) {
	if err := json.Unmarshal(data, &file); err != nil {
		return file, err
	}
	if file.Version != holdVersion {
		return file, fmt.Errorf("it has version %d", file.Version)
	}
	if !file.To.After(file.From) {
		return file, errors.New("its end is not after its start")
	}
	return file, nil
}

func randomID() string {
	var id [6]byte
	_, _ = rand.Read(id[:]) // documented never to fail
	return hex.EncodeToString(id[:])
}

// HeldRanges returns the times that the holds cover, by camera.
func HeldRanges(holds []Hold) map[string][]catalog.Interval {
	held := map[string][]catalog.Interval{}
	for _, h := range holds {
		held[h.Camera] = append(held[h.Camera], catalog.Between(h.From, h.To))
	}
	return held
}
