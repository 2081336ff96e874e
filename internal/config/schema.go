package config

import (
	"slices"
	"strings"
)

// sectionSchema names a section and the keys that it may hold.
type sectionSchema struct {
	name    string
	repeats bool // written [[name]]
	keys    []string
}

var schema = []sectionSchema{
	{name: "storage", keys: []string{
		"path", "format", "segment_duration", "sync_interval", "max_age", "quiet_max_age", "max_size", "min_free", "require_volume",
	}},
	{name: "events", keys: []string{"before", "after"}},
	{name: "http", keys: []string{"listen", "tls_cert_file", "tls_key_file"}},
	{name: "http.user", repeats: true, keys: []string{"name", "password_hash", "password_hash_file", "role", "cameras"}},
	{name: "http.token", repeats: true, keys: []string{"name", "sha256", "token_file", "token_env", "role", "cameras"}},
	{name: "log", keys: []string{"level", "format"}},
	{name: "backup", keys: []string{
		"url", "endpoint", "region", "access_key", "secret_key", "secret_key_file", "secret_key_env", "tls_ca_file",
		"what", "tail_interval", "max_age", "max_rate", "max_wait",
	}},
	{name: "export", keys: []string{"signing_key_file"}},
	{name: "cluster", keys: []string{"copies", "peers", "token_file", "token_env", "tls_ca_file"}},
	{name: "camera", repeats: true, keys: []string{
		"name", "url", "username", "password", "password_file", "password_env", "transport", "audio", "stall_timeout",
		"format", "segment_duration", "max_age", "max_size", "tls_ca_file", "tls_fingerprint", "tls_min_version",
		"audio_codec", "audio_rate", "multicast_interface", "copies", "shards", "title", "schedule", "substream_of", "quiet_max_age",
		"onvif", "onvif_username", "onvif_password", "onvif_password_file", "onvif_password_env",
	}},
}

// synonyms maps the words of habit and of other recorders to ours. They are suggested, never accepted.
var synonyms = map[string]string{
	"user": "username", "login": "username", "pass": "password", "passwd": "password", "pwd": "password",
	"source": "url", "uri": "url", "rtsp_url": "url", "protocol": "transport", "rtsp_transport": "transport",
	"dir": "path", "directory": "path", "folder": "path", "retention": "max_age", "keep": "max_age",
	"timeout": "stall_timeout", "segment_time": "segment_duration", "segment_length": "segment_duration",
	"port": "listen", "address": "listen", "bind": "listen", "replicas": "copies", "log_level": "level",
	"logging": "log", "web": "http", "server": "http", "metrics": "http", "stream": "camera",
	"label": "title", "display_name": "title", "onvif_url": "onvif", "pre_roll": "before", "post_roll": "after",
	"mp4": "fmp4", "annexb": "raw", "warning": "warn", "trace": "debug", "console": "text",
}

// findSchema returns the zero schema for an unknown section.
func findSchema(name string) sectionSchema {
	if i := slices.IndexFunc(schema, func(s sectionSchema) bool { return s.name == name }); i >= 0 {
		return schema[i]
	}
	return sectionSchema{}
}

func (s sectionSchema) header() string {
	if s.repeats {
		return "[[" + s.name + "]]"
	}
	return "[" + s.name + "]"
}

// homesOf returns the headers of the sections that may hold key.
func homesOf(key string) []string {
	var headers []string
	for _, s := range schema {
		if slices.Contains(s.keys, key) {
			headers = append(headers, s.header())
		}
	}
	return headers
}

func fullName(section, key string) string {
	return strings.TrimPrefix(section+"."+key, ".")
}
