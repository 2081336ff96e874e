package config

import (
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/recorder/recorder/internal/units"
)

const (
	defaultMaxWait = 24 * time.Hour

	// leastMaxRate, in bytes a second, keeps a store from closing a connection as idle.
	leastMaxRate = 1000
)

// The values of Backup.What.
const (
	BackupAll    = "all"
	BackupEvents = "events"
	BackupHolds  = "holds"
)

var (
	secretKeyKeys = []string{"secret_key", "secret_key_file", "secret_key_env"}
	bucketKeys    = append([]string{"endpoint", "region", "access_key", "tls_ca_file"}, secretKeyKeys...)

	regionPattern    = regexp.MustCompile(`^[\w-]+$`)
	accessKeyPattern = regexp.MustCompile(`^[^\s,/]+$`)
)

// Backup says where footage is copied to. It is zero without a [backup] section, and can be compared with ==.
type Backup struct {
	// URL is "s3://bucket/prefix" or an absolute path. It holds no secret.
	URL string

	// Folder is the path of a backup in a folder, and empty for a bucket. StoragePath is what it must stay apart from.
	Folder, StoragePath string

	// Prefix is empty or ends in a slash. Endpoint is a scheme and a host. Region is empty if the file gives none.
	Bucket, Prefix, Endpoint, Region string

	AccessKey, SecretKey string

	// Authorities holds the content of tls_ca_file.
	Authorities string

	// SecretProblem says why the secret key or the authorities cannot be used, if they cannot.
	SecretProblem string

	What string

	// TailInterval is 0 to send only closed segments.
	TailInterval time.Duration

	// MaxAge and MaxRate, which is in bytes a second, are 0 for no limit.
	MaxAge  time.Duration
	MaxRate int64

	// MaxWait is how long the storage folder's age and size limits wait for footage that is yet to be sent.
	MaxWait time.Duration
}

// IsSet reports whether there is a backup.
func (b Backup) IsSet() bool { return b.URL != "" }

// BackupWithSecrets returns Backup with its secret key and authorities. After LoadWithoutSecrets it reads those two,
// so that a tool can go on with local footage if it may not. Its error is an *Error.
func (c *Config) BackupWithSecrets() (Backup, error) {
	backup := c.Backup
	if c.unreadBackup == nil {
		return backup, nil
	}
	s := c.unreadBackup.withItsSecrets()
	if s.readBackupSecrets(&backup); len(s.problems) > 0 {
		return Backup{}, newError(c.Files[0], s.problems)
	}
	return backup, nil
}

func (l *loader) readBackup(config *Config) {
	present := false
	for range l.list("backup") {
		present = true
	}
	if !present {
		return
	}
	s := l.table("backup")
	backup := Backup{
		What:         s.choice("what", BackupAll, BackupAll, BackupEvents, BackupHolds),
		TailInterval: s.duration("tail_interval", 0, time.Second, units.Day),
		MaxAge:       s.duration("max_age", 0, 0, century),
		MaxWait:      s.duration("max_wait", defaultMaxWait, 0, century),
	}
	if backup.MaxRate, _ = quantity(s, "max_rate", units.ParseRate); backup.MaxRate > 0 && backup.MaxRate < leastMaxRate {
		s.fail("max_rate", "is too low to send any footage; choose %s or more, or 0 for no limit", units.FormatRate(leastMaxRate))
	}
	address, ok := s.require("url", "s3://bucket/prefix")
	switch scheme, rest, hasScheme := strings.Cut(address, ":/"); {
	case !ok:
		s.checkAreText(bucketKeys)
	case !hasScheme:
		s.readBackupFolder(&backup, address, config.Storage.Path)
	case strings.EqualFold(scheme, "s3") && strings.HasPrefix(rest, "/"):
		s.readBucketURL(&backup, rest[1:])
		s.readBucketAccess(&backup)
		backup.SecretProblem = s.doWithoutSecrets("the backup")
		if !l.withSecrets {
			config.unreadBackup = s
		}
	default:
		s.fail("url", `must be like "s3://bucket/prefix", with the store's address in endpoint, or the path of a folder; `+
			"mount a share and give its mount point")
	}
	config.Backup = backup
}

// checkAreText finds what it can in keys whose meaning depends on a key that is missing.
func (s *section) checkAreText(keys []string) {
	for _, key := range keys {
		s.text(key)
	}
}

// readBackupFolder goes by the names alone, since looking at a share that hangs would keep the recorder from starting.
func (s *section) readBackupFolder(backup *Backup, path, storagePath string) {
	backup.Folder, _ = s.absolute("url", path)
	backup.URL, backup.StoragePath = backup.Folder, storagePath
	if backup.Folder != "" && storagePath != "" && FoldersOverlap(backup.Folder, storagePath) {
		s.fail("url", "is, holds or lies inside storage.path; choose a folder apart from it, on another disk")
	}
	for _, key := range bucketKeys {
		if s.has(key) {
			s.fail(key, `has no effect on a backup in a folder; remove it, or write url like "s3://bucket/prefix"`)
		}
	}
}

// FoldersOverlap reports whether two absolute paths are the same, or one lies inside the other.
func FoldersOverlap(a, b string) bool {
	holds := func(outer, inner string) bool {
		relative, err := filepath.Rel(outer, inner)
		return err == nil && filepath.IsLocal(relative)
	}
	return holds(a, b) || holds(b, a)
}

func (s *section) readBucketAccess(backup *Backup) {
	backup.Endpoint = s.readEndpoint()
	var ok bool
	if backup.Region, ok = s.word("region"); ok && !regionPattern.MatchString(backup.Region) {
		s.fail("region", `must be the region's short name, such as "eu-central-1"`)
	}
	if backup.AccessKey, ok = s.require("access_key", "..."); ok && !accessKeyPattern.MatchString(backup.AccessKey) {
		s.fail("access_key", "cannot have a space, a comma or a slash; give the key's ID here, and its secret in secret_key_file")
	}
	if s.has("tls_ca_file") && strings.HasPrefix(backup.Endpoint, "http://") {
		s.fail("tls_ca_file", "has no effect, since endpoint begins with http://; use https://, or remove it")
	}
	s.readBackupSecrets(backup)
}

func (s *section) readBackupSecrets(backup *Backup) {
	_, authorities := s.readAuthorities()
	backup.Authorities = string(authorities)
	key := s.oneOf(secretKeyKeys...)
	if key == "" {
		s.require("secret_key_file", "secrets/s3")
		return
	}
	secret, ok := s.secret(key)
	if backup.SecretKey = strings.TrimSpace(secret); ok && backup.SecretKey == "" {
		s.failSecret(key, "is empty; give the secret that belongs to access_key")
	}
}
