package test

import (
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/internal/config"
)

const bucketValues = `
backup:
  url: s3://footage/shop
  endpoint: https://s3.example
  region: auto
  accessKey: "0012"
  secretKeySecretKey: s3
  tlsCaSecretKey: s3-ca.pem
  what: events
  tailInterval: 10s
  maxAge: 90d
  maxRate: 20 Mbit/s
  maxWait: 0s
`

func TestEveryBackupValueReachesTheDaemonAndTheSecretStaysInTheSecret(t *testing.T) {
	present, _ := accessSecrets(t, "recorder")
	authority := present["certificate"]["tls.crt"]
	present["recorder"]["s3"], present["recorder"]["s3-ca.pem"] = "hunter2\n", authority
	loaded, _ := loadConfig(t, bucketValues, present)
	equal(t, "backup", loaded.Backup, config.Backup{
		URL: "s3://footage/shop", Bucket: "footage", Prefix: "shop/", Endpoint: "https://s3.example", Region: "auto",
		AccessKey: "0012", SecretKey: "hunter2", Authorities: authority,
		What: config.BackupEvents, TailInterval: 10 * time.Second, MaxAge: 90 * 24 * time.Hour, MaxRate: 2_500_000,
	})
	loaded, _ = loadConfig(t, "", nil)
	equal(t, "default", loaded.Backup, config.Backup{})
}

func TestABackupInAClaimIsMountedWhereTheDaemonLooks(t *testing.T) {
	const values = "backup: {claimName: nas, maxAge: 1y}"
	loaded, _ := loadConfig(t, values, nil)
	pod := render(t, values).podTemplate(t).Spec
	volume, mount := pod.Volumes[1], pod.Containers[0].VolumeMounts[2]
	equal(t, "claim", volume.PersistentVolumeClaim.ClaimName, "nas")
	equal(t, "mount", []any{mount.Name, mount.MountPath, mount.ReadOnly}, []any{volume.Name, loaded.Backup.Folder, false})
}

func TestBadBackupValuesAreRefusedWithoutEchoingASecret(t *testing.T) {
	const key = "accessKey: id, secretKeySecretKey: s3"
	for values, want := range map[string]string{
		"{url: s3://footage, endpoint: s3.example, accessKey: id, secretKey: hunter2}": "secretKeySecretKey",
		"{url: 's3://id:hunter2@footage', endpoint: s3.example, " + key + "}":          "s3://bucket/prefix",
		"{url: s3://footage, endpoint: 'https://id:hunter2@s3.example', " + key + "}":  "without credentials",
		"{url: s3://footage, " + key + "}":                                             "endpoint",
		"{url: /backup}":                                                               "claimName",
		"{url: s3://footage, endpoint: s3.example, claimName: nas, " + key + "}":       "either url",
		"{maxAge: 1y}":                    "either url",
		"{claimName: nas, region: auto}":  "url",
		"{claimName: nas, maxRate: '20'}": "/backup/maxRate",
	} {
		printed, err := helm(t, "backup: "+values, "template", "recorder").CombinedOutput()
		if err == nil || !strings.Contains(string(printed), want) || strings.Contains(string(printed), "hunter2") {
			t.Errorf("%s: got %v, want a refusal that says %q:\n%s", values, err, want, printed)
		}
	}
}
