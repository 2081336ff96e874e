package main

import (
	"encoding/json"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestCommandsThatHoldExportOrDeleteLeaveAnAuditLine(t *testing.T) {
	path := useLongFootage(t)
	t.Setenv("SUDO_USER", "ann\nforged")
	t.Setenv("SSH_CONNECTION", "192.0.2.7 50000 192.0.2.1 22")
	within := []string{"--camera", "door", "--from", "2026-01-02 14:30", "--to", "2026-01-02 15:30"}
	id := strings.TrimSpace(invoke(append([]string{"hold", "add"}, within...)...).expect(t, exitOK, `"logger":"audit"`).out)
	invoke(append([]string{"export", "-o", "-"}, within...)...).expect(t, exitOK)
	invoke("prune", "--dry-run").expect(t, exitOK).expectNo(t, `"logger"`)
	invoke("prune").expect(t, exitOK)
	invoke("prune").expect(t, exitOK)
	invoke("hold", "remove", id).expect(t, exitOK)

	account, err := user.Current()
	mustSucceed(t, err)
	kept, err := os.ReadFile(filepath.Join(path, auditFile))
	mustSucceed(t, err)
	var got []string
	for text := range strings.Lines(string(kept)) {
		var line map[string]any
		mustSucceed(t, json.Unmarshal([]byte(text), &line))
		if line["by"] != account.Username || line["sudo_user"] != "ann\nforged" || line["ssh_from"] != "192.0.2.7" {
			t.Errorf("kept %s", text)
		}
		var words []string
		for _, key := range []string{"msg", "camera", "from", "to"} {
			if word, found := line[key].(string); found {
				words = append(words, word)
			}
		}
		got = append(got, strings.Join(words, " "))
	}
	const held = " door 2026-01-02T13:30:00.000Z 2026-01-02T14:30:00.000Z"
	want := []string{"hold added" + held, "export" + held, "prune door 2026-01-03T13:30:00.000Z 2026-01-05T14:30:00.000Z", "prune", "hold removed" + held}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestAnAuditFileThatLinksOutOfTheFolderIsOnlyAWarning(t *testing.T) {
	path, elsewhere := useFootage(t), filepath.Join(t.TempDir(), "other")
	mustSucceed(t, os.WriteFile(elsewhere, nil, 0o600))
	mustSucceed(t, os.Symlink(elsewhere, filepath.Join(path, auditFile)))
	invoke("prune").expect(t, exitOK, `"msg":"prune"`, "warning: the audit line is not in")
	if written, err := os.ReadFile(elsewhere); err != nil || len(written) > 0 {
		t.Errorf("the other file holds %q, %v", written, err)
	}
}
