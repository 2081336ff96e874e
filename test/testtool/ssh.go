package testtool

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// SSHKey makes a key without a passphrase, unless options for ssh-keygen say otherwise, and returns its file.
func SSHKey(t testing.TB, options ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "key")
	arguments := append([]string{"-q", "-t", "ed25519", "-N", "", "-f", path}, options...)
	if output, err := exec.CommandContext(t.Context(), Need(t, "ssh-keygen"), arguments...).CombinedOutput(); err != nil {
		t.Fatalf("ssh-keygen: %v\n%s", err, output)
	}
	return path
}

// SSHAccepts runs the command with which docs/evidence.md checks a manifest, trusting only a key that SSHKey made.
func SSHAccepts(t testing.TB, key string, manifest, signature []byte) bool {
	t.Helper()
	public, err := os.ReadFile(key + ".pub")
	if err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(t.Context(), Need(t, "ssh-keygen"),
		"-Y", "verify", "-f", "allowed_signers", "-I", "recorder", "-n", "recorder-export", "-s", "clip.mp4.json.sig")
	command.Dir, command.Stdin = t.TempDir(), bytes.NewReader(manifest)
	for name, content := range map[string][]byte{"allowed_signers": append([]byte("recorder "), public...), "clip.mp4.json.sig": signature} {
		if err := os.WriteFile(filepath.Join(command.Dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	output, err := command.CombinedOutput()
	t.Logf("ssh-keygen: %s", output)
	return err == nil
}
