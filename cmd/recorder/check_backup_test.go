package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/recorder/recorder/pkg/storage"
)

func TestInitVolumeMarksTheBackupFolderToo(t *testing.T) {
	footage := useConfig(t, "require_volume = true\n[backup]\nurl = 'copy'")
	backup := filepath.Join(filepath.Dir(footage), "copy")
	mustSucceed(t, os.Mkdir(footage, 0o750))
	invoke("check").expect(t, exitOK, "Backup "+backup, "Backup gets all footage", "is not a folder here")
	invoke("init-volume").expect(t, exitFailure, "Marked "+footage, "the backup folder "+backup+" does not exist")
	mustSucceed(t, os.Mkdir(backup, 0o750))
	invoke("check").expect(t, exitOK, "on the same disk")
	invoke("init-volume").expect(t, exitOK, "Marked "+footage, "Marked "+backup)
	mustSucceed(t, storage.CheckVolume(backup))
}
