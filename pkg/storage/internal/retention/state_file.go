package retention

import (
	"bytes"
	"encoding/json"
	"maps"
	"time"

	"github.com/recorder/recorder/pkg/storage/internal/disk"
	"github.com/recorder/recorder/pkg/storage/internal/layout"
)

const (
	stateVersion      = 1
	maxStateFileBytes = 16 << 20

	// saveInterval bounds how stale the files are after a crash. A wait is saved more often, and a failed save tried sooner.
	saveInterval     = 5 * time.Minute
	waitSaveInterval = time.Minute
	saveRetry        = 10 * time.Second
)

// stateFile is what retention must still know after a restart, beside the history of the clock.
type stateFile struct {
	Version int `json:"version"`
	guard

	// Disks is by the name of a device, and holds only those that are short of room.
	Disks map[string]diskState `json:"disks,omitempty"`

	Quiet map[string]quietStart `json:"quiet,omitempty"`
}

// approvalFile says that the operator has pruned with these limits, so that they need not wait.
type approvalFile struct {
	Version int       `json:"version"`
	Policy  Policy    `json:"policy"`
	At      time.Time `json:"at"`
}

// readJSON leaves value alone if the file is missing or damaged, and reports whether it was read.
func readJSON(f layout.Folder, name string, value any) (found bool, _ error) {
	data, err := disk.ReadFile(f.FS, f.StatePath(name), maxStateFileBytes)
	if disk.IsMissing(err) {
		return false, nil
	}
	return err == nil && json.Valid(data) && json.Unmarshal(data, value) == nil, err
}

// writeJSON replaces a state file durably, and deletes footage for it if the disk is full.
func (e *Enforcer) writeJSON(name string, value any) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return e.WithRoom(func() error { return disk.Replace(e.site.Folder.FS, e.site.Folder.StatePath(name), data) })
}

// Resume reads what earlier runs have saved. It is called whenever the folder has been locked anew.
func (e *Enforcer) Resume() error {
	e.nextSave, e.nextMountCheck, e.isCounted = time.Time{}, time.Time{}, false
	if e.hasResumed {
		e.saved = nil
		return nil
	}
	var file stateFile
	found, err := readJSON(e.site.Folder, "retention.json", &file)
	if err == nil {
		err = e.clock.load(e.site.Folder)
	}
	// Without the file, every limit counts as new.
	if found && file.Version == stateVersion {
		e.guard, e.inForce, e.quietStarts = file.guard, file.Accepted, file.Quiet
		maps.Copy(e.states, file.Disks)
	}
	e.saved, _ = json.Marshal(stateFile{stateVersion, e.guard, file.Disks, e.quietStarts})
	e.hasResumed = err == nil
	return err
}

// SaveIfDue calls Save every few minutes, and after any change that a crash must not undo.
func (e *Enforcer) SaveIfDue() {
	if !time.Now().Before(e.nextSave) {
		e.Save()
	}
}

// Save stores what later runs need to know. It reports no failure, since older files only make retention more careful.
func (e *Enforcer) Save() {
	file := stateFile{stateVersion, e.guard, map[string]diskState{}, e.quietStarts}
	for name, state := range e.states {
		if state.isStrained() || state.last.at.IsZero() && state.Baseline > 0 { // the latter has yet to be measured
			file.Disks[name] = state
		}
	}
	err := e.writeJSON("clock.json", clockFile{clockVersion, e.clock.runs})
	if data, _ := json.Marshal(file); err == nil && !bytes.Equal(data, e.saved) {
		if err = e.writeJSON("retention.json", file); err == nil {
			e.saved = data
		}
	}
	switch {
	case err != nil:
		e.nextSave = time.Now().Add(saveRetry)
	case e.guard.Wait != nil:
		e.nextSave = time.Now().Add(waitSaveInterval)
	default:
		e.nextSave = time.Now().Add(saveInterval)
	}
}

// takeApproval reports whether the operator has lately pruned with this policy.
func (e *Enforcer) takeApproval(policy Policy) bool {
	var file approvalFile
	found, _ := readJSON(e.site.Folder, "pruned.json", &file) // the wait then runs its course
	if !found || file.Version != stateVersion || !file.Policy.equal(policy) || e.clock.now().Sub(file.At).Abs() > bulkWait {
		return false
	}
	_ = e.site.Folder.FS.Remove(e.site.Folder.StatePath("pruned.json")) // it expires by itself
	return true
}
