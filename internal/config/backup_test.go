package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const (
	backupHeader = storageOnly + "[backup]\n" // 3 lines
	someKey      = "access_key = 'id'\nsecret_key = 'sesame'\n"
	someEndpoint = "endpoint = 'https://s3.example'\n"
	someBucket   = "url = 's3://bucket'\n"
)

func TestABackupInAFolderNeedsOnlyItsPath(t *testing.T) {
	checkEqual(t, mustLoad(t, t.TempDir(), backupHeader+"url = '/footage-copy/'").Backup,
		Backup{URL: "/footage-copy", Folder: "/footage-copy", StoragePath: "/footage", What: BackupAll, MaxWait: 24 * time.Hour})
}

func TestEveryKeyOfABucketIsRead(t *testing.T) {
	folder := t.TempDir()
	writeFile(t, filepath.Join(folder, "secrets/s3"), "sesame \r\n")
	checkEqual(t, mustLoad(t, folder, backupHeader+`
url = "S3://bucket/site/a/"
endpoint = "S3.example:443/"
region = "auto"
access_key = "id"
secret_key_file = "secrets/s3"
what = "events"
tail_interval = "10s"
max_age = "1d"
max_rate = "20 Mbit/s"
max_wait = 0
`).Backup, Backup{
		URL: "s3://bucket/site/a", Bucket: "bucket", Prefix: "site/a/", Endpoint: "https://s3.example", Region: "auto",
		AccessKey: "id", SecretKey: "sesame", What: BackupEvents, TailInterval: 10 * time.Second, MaxAge: 24 * time.Hour, MaxRate: 2_500_000,
	})
}

func TestMistakesInTheBackupAreNamed(t *testing.T) {
	checkEachProblem(t, backupHeader, map[string]string{
		"":                                    "3: backup.url: is missing",
		"url = '/footage'":                    "4: backup.url: is, holds or lies inside storage.path",
		"url = '/footage/copy'":               "4: backup.url: is, holds",
		"url = '/'":                           "4: backup.url: is, holds",
		"url = 'smb://nas/share'":             "4: backup.url: must be like",
		"url = 's3:/bucket'":                  "4: backup.url: must be like",
		"url = '/b'\nregion = 'auto'":         "5: backup.region: has no effect",
		"url = '/b'\ntail_interval = '100ms'": "5: backup.tail_interval: 0.1s is out of range",
		"url = '/b'\nmax_rate = '20 bit/s'":   "5: backup.max_rate: is too low",
		"url = '/b'\nwhat = 'event'":          `5: backup.what: "event" is unknown; did you mean "events"`,
		someBucket + someKey:                  "3: backup.endpoint: is missing",

		someBucket + someEndpoint + "access_key = 'id'":                   "3: backup.secret_key_file: is missing",
		someBucket + someEndpoint + "secret_key = 'x'":                    "3: backup.access_key: is missing",
		someBucket + someEndpoint + "access_key = 'id'\nsecret_key = ' '": "7: backup.secret_key: is empty",
		someBucket + someEndpoint + someKey + "region = 'EU (Frankfurt)'": "8: backup.region: must be",
	})
	checkEachProblem(t, backupHeader+someKey+someEndpoint+"url = ", map[string]string{
		"'s3://'":                 "7: backup.url: has no valid bucket",
		"'s3://id:sesame@bucket'": "7: backup.url: must name only",
		"'s3://bucket/../other'":  `7: backup.url: has "//"`,
	})
	const refused = "7: backup.endpoint: is a link-local address"
	checkEachProblem(t, backupHeader+someKey+someBucket+"endpoint = ", map[string]string{
		"'ftp://s3.example'":            "7: backup.endpoint: must begin",
		"'https://s3.example/bucket'":   "7: backup.endpoint: must end",
		"'https://id:x@s3.example'":     "7: backup.endpoint: must end",
		"'https://s3.example:99999'":    "7: backup.endpoint: has no valid host",
		"'http://0x7f.1'":               "7: backup.endpoint: is neither",
		"'http://169.254.0.7'":          refused,
		"'http://[::ffff:169.254.0.7]'": refused,
		"'http://[fe80::7%25eth0]:80'":  refused,
		"'http://[fd00:ec2::254]'":      refused,
		"'Metadata.Google.Internal.'":   refused,
	})
}

func TestToolsReadTheBackupsSecretsApartFromTheRest(t *testing.T) {
	folder := t.TempDir()
	config, err := LoadWithoutSecrets(writeFile(t, filepath.Join(folder, "config.toml"), oneCamera+"password_file = 'absent.txt'\n[backup]\n"+
		someBucket+someEndpoint+"access_key = 'id'\nsecret_key_file = 'secrets/s3'\n"))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := config.BackupWithSecrets(); err == nil || !strings.Contains(err.Error(), `:11: backup.secret_key_file: cannot find "secrets/s3"`) {
		t.Errorf("without the file: %v", err)
	}
	secret := writeFile(t, filepath.Join(folder, "secrets/s3"), "sesame\n")
	if backup, err := config.BackupWithSecrets(); err != nil || backup.SecretKey != "sesame" || backup.Bucket != "bucket" {
		t.Errorf("got %+v, %v", backup, err)
	}
	if err := os.Remove(secret); err != nil || config.Backup.SecretKey != "" {
		t.Errorf("the configuration holds %q: %v", config.Backup.SecretKey, err)
	}
}
