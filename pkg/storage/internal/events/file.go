package events

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/catalog"
	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

// maxDayBytes bounds the file of one camera's day. A full one takes no more, and none of that day counts as quiet.
const maxDayBytes = 16 << 20

// MaxFileBytes bounds what is read of one.
const MaxFileBytes = 2 * maxDayBytes

func dayPath(f layout.Folder, camera, day string) string { return f.StatePath("events", camera, day) }

func dayOf(unixMilli int64) string { return time.UnixMilli(unixMilli).UTC().Format(layout.DayLayout) }

// byDay cuts records at midnight, so that the file of a day holds all that touches it.
func byDay(records []record) map[string][]record {
	days := map[string][]record{}
	for _, r := range records {
		for midnight := (r.from/dayMillis + 1) * dayMillis; r.to > midnight; midnight += dayMillis {
			days[dayOf(r.from)] = append(days[dayOf(r.from)], record{r.kind, r.from, midnight, r.texts})
			r.from = midnight
		}
		days[dayOf(r.from)] = append(days[dayOf(r.from)], r)
	}
	return days
}

// appendRecords may be called from any goroutine and any process.
func appendRecords(f layout.Folder, camera string, records []record, durably bool) error {
	days := byDay(records)
	for _, day := range slices.Sorted(maps.Keys(days)) {
		path := dayPath(f, camera, day)
		if err := appendToFile(f.FS, path, days[day]); err != nil {
			return err
		}
		if !durably {
			continue
		}
		// The sync comes after the lock is given up, so that nobody waits for it. Folders that have not changed cost nothing.
		for ; path != filepath.Dir(f.Root) && path != "/"; path = filepath.Dir(path) {
			if err := disk.SyncFolder(f.FS, path); err != nil {
				return err
			}
		}
	}
	return nil
}

func appendToFile(fsys disk.FS, path string, records []record) (err error) {
	file, err := disk.EditOrCreate(fsys, path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := disk.LockPatiently(file, disk.Writing); err != nil {
		return err
	}
	end, err := cutTornEnd(file)
	if err != nil {
		return err
	}
	if end >= maxDayBytes {
		return ErrTooMany
	}
	var data []byte
	if end == 0 {
		data = []byte(header)
	}
	for _, r := range records {
		data = r.append(data)
	}
	return file.WriteAt([][]byte{data}, end)
}

// cutTornEnd removes what a crash or a full disk has left after the last record, and returns the size.
func cutTornEnd(file disk.File) (int64, error) {
	info, err := file.Stat()
	if err != nil {
		return 0, err
	}
	size := info.Size()
	read := func(from, to int64) ([]byte, error) {
		return io.ReadAll(io.NewSectionReader(file, max(0, from), to-max(0, from)))
	}
	start, startErr := read(0, 2*int64(len(header)))
	tail, tailErr := read(size-maxRecordBytes, size)
	if err := cmp.Or(startErr, tailErr); err != nil {
		return 0, err
	}
	if isOtherVersion(start) {
		return 0, errVersion
	}
	for at := range tail {
		if frameSize(tail[at:]) == len(tail)-at {
			return size, nil
		}
	}
	data, err := read(0, size)
	if err != nil || size == 0 {
		return 0, err
	}
	content, _ := parse(data) // the version has been checked
	return int64(content.end), file.Truncate(int64(content.end))
}

// readDay returns no records for a day without a file.
func readDay(f layout.Folder, camera, day string) (parsed, error) {
	data, err := disk.ReadFile(f.FS, dayPath(f, camera, day), MaxFileBytes)
	if disk.IsMissing(err) {
		return parsed{}, nil
	}
	if err != nil {
		return parsed{}, err
	}
	content, err := parse(data)
	content.hasHoles = content.hasHoles || len(data) >= maxDayBytes
	return content, err
}

// eachDay visits the files that a window touches, in order, until visit returns an error.
func eachDay(f layout.Folder, camera string, window catalog.Interval, visit func(day string, content parsed, err error) error) error {
	days, err := Tree(f).ListDays(camera)
	first, last := catalog.DayOf(window.From), catalog.DayOf(window.To-1)
	for _, day := range days {
		if err == nil && first <= day && day <= last {
			content, readErr := readDay(f, camera, day)
			err = visit(day, content, readErr)
		}
	}
	return err
}

// Tree is the folder of all events, which has the shape of a storage folder.
func Tree(f layout.Folder) layout.Folder { return layout.Folder{FS: f.FS, Root: f.StatePath("events")} }
