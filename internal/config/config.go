// Package config reads the configuration file.
//
// go-toml parses the syntax. Its decoder is not used, because it stops at the first mistake, forgets
// line numbers and quotes the offending line, which may hold a password.
package config

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"time"

	"github.com/recorder/recorder/internal/schedule"
	"github.com/recorder/recorder/pkg/ingest"
	"github.com/recorder/recorder/pkg/storage"
)

// MaxShards bounds shard counts, indexes and copies.
const MaxShards = 10000

const maxConfigBytes = 16 << 20

// Config is a valid configuration with defaults applied and paths made absolute.
type Config struct {
	Storage Storage
	Events  Events
	HTTP    HTTP
	Log     Log
	Backup  Backup
	Export  Export
	Cluster Cluster
	Cameras []Camera

	// Files lists the configuration, and then the secrets and certificates that it names.
	Files []string

	// UnusableSecrets is empty except after LoadForRecording.
	UnusableSecrets []UnusableSecret

	// OutdatedSecrets names the keys whose file has changed since systemd made the copy that was read.
	OutdatedSecrets []string

	// unreadBackup is the section of a bucket whose secrets were left out.
	unreadBackup *section

	// unreadExport is the section of a signing key that was left out.
	unreadExport *section

	// unreadCluster is the section of peers whose token was left out.
	unreadCluster *section
}

// Storage says where footage goes and how long it stays.
type Storage struct {
	Path string

	// SyncInterval is 0 to leave write-back to the kernel.
	SyncInterval  time.Duration
	RequireVolume bool
	Retention     storage.Retention
}

// Events says how near to an event footage must be in order not to count as quiet.
type Events struct {
	Before, After time.Duration
}

// HTTP configures the listener and who may use it.
type HTTP struct {
	Listen                  string
	TLSCertFile, TLSKeyFile string
	Users                   []User
	Tokens                  []Token

	// SecretProblem says why the certificate cannot be used, if it cannot.
	SecretProblem string
}

// Role says what a user or a token may do.
type Role string

// The roles. RoleOperator is the default.
const (
	RoleViewer   Role = "viewer"
	RoleOperator Role = "operator"
	RoleAdmin    Role = "admin"
	RoleSensor   Role = "sensor"
)

// User is a login with a bcrypt hash of its password.
type User struct {
	Name, PasswordHash string
	Role               Role

	// Cameras holds the names that the file gives, and is nil for all cameras.
	Cameras []string
}

// Token is a bearer token, known only by its hash.
type Token struct {
	Name   string
	SHA256 [sha256.Size]byte
	Role   Role

	// Cameras holds the names that the file gives, and is nil for all cameras.
	Cameras []string
}

// Log configures logging.
type Log struct {
	Level  string // debug, info, warn or error
	Format string // auto, text or json
}

// Camera is one camera's settings, including those that it inherits.
type Camera struct {
	Name            string
	Source          ingest.Config
	Format          storage.Format
	SegmentDuration time.Duration

	// Title is any text, for people. It is empty if the file gives none.
	Title string

	// SubstreamOf names the camera of which this is the low-resolution stream.
	SubstreamOf string

	// ONVIF is zero for a camera without onvif, and so for every sub-stream.
	ONVIF ONVIF

	// ONVIFTrust holds the camera's TLS keys, which apply to an https:// address for ONVIF. Its other fields are not set.
	ONVIFTrust ingest.Config

	// SecretProblem says which secret the stream lacks, if any, and ONVIFSecretProblem which one ONVIF lacks.
	// What lacks a secret must not be dialled, since a camera locks an account after a few wrong logins.
	SecretProblem, ONVIFSecretProblem string

	Schedule schedule.Schedule

	// QuietMaxAge is 0 if footage without events is kept as long as any other.
	QuietMaxAge time.Duration

	// Limits holds the MaxAge in force, be it the camera's or the default, and the camera's own MaxSize.
	Limits storage.Limits

	// Copies is the number of shards that record the camera. Shards, if set, pins it to that many, in ascending order.
	Copies int
	Shards []int
}

// ONVIF is where a camera's events come from.
type ONVIF struct {
	// URL is that of the device service. It has a path and no login.
	URL string

	Username, Password string
}

// Load reads the file at path and the secrets that it refers to. Mistakes in them are returned as one *Error.
func Load(path string) (*Config, error) { return load(path, loader{withSecrets: true}) }

// LoadForRecording is Load for the daemon, where an unusable secret or certificate must stop only what needs it.
// A user or a token that lacks its secret admits nobody. Whatever else lacks one has a SecretProblem.
func LoadForRecording(path string) (*Config, error) {
	return load(path, loader{withSecrets: true, forRecording: true})
}

// LoadWithoutSecrets is Load for tools that only need the footage. It reads no other file and no variable.
func LoadWithoutSecrets(path string) (*Config, error) { return load(path, loader{}) }

// loader holds the state of one Load.
type loader struct {
	folder       string // of the configuration file
	withSecrets  bool
	forRecording bool
	unusable     []UnusableSecret
	outdated     []string
	sections     []*section
	problems     []Problem
	files        []string
	isListed     map[string]bool // in files
}

func load(path string, l loader) (*Config, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, fmt.Errorf("cannot locate the configuration %s: %w", path, err)
	}
	data, err := readFile(path, maxConfigBytes)
	if err != nil {
		return nil, fmt.Errorf("cannot read the configuration %s: %w", path, err)
	}
	l.folder, l.files, l.isListed = filepath.Dir(absolute), []string{absolute}, map[string]bool{absolute: true}
	config := l.read(data)
	if len(l.problems) > 0 {
		return nil, newError(path, l.problems)
	}
	return config, nil
}

func (l *loader) read(data []byte) *Config {
	text, err := decodeText(data)
	if err != nil {
		l.report(1, "", "%v", err)
		return nil
	}
	l.parse([]byte(text))
	l.reportUnknownKeys()

	config := &Config{Events: l.readEvents(), Log: l.readLog()}
	config.Cluster.Copies = l.table("cluster").integer("copies", 1, 1, MaxShards)
	var defaults Camera
	config.Storage, defaults = l.readStorage()
	l.readBackup(config)
	l.readExport(config)
	defaults.Copies = config.Cluster.Copies
	config.Cameras = l.readCameras(defaults)
	config.Storage.Retention.Cameras = ownLimits(config.Cameras, defaults.Limits)
	config.Storage.Retention.Quiet = quietRules(config.Cameras, config.Events)
	config.HTTP = l.readHTTP(config.Cameras)
	l.readPeers(config)
	config.Files, config.UnusableSecrets, config.OutdatedSecrets = l.files, l.unusable, l.outdated
	return config
}

func (l *loader) readLog() Log {
	log := l.table("log")
	return Log{
		Level:  log.choice("level", "info", "debug", "info", "warn", "error"),
		Format: log.choice("format", "auto", "auto", "text", "json"),
	}
}
