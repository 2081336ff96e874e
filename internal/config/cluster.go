package config

import (
	"fmt"
	"slices"
	"strings"
)

// Cluster configures recording by several shards.
type Cluster struct {
	Copies int

	// Peers holds the scheme and host of each shard, in order. It is empty if the shards do not know each other.
	Peers []string

	// Token admits peers to each other. Authorities holds the content of tls_ca_file.
	Token, Authorities string

	// OwnCertificateFile is that of [http]. A peer that shows the same certificate is trusted.
	OwnCertificateFile string
}

// ClusterWithSecrets returns Cluster with its token and authorities, and reads them now if secrets were left out. Its error is an *Error.
func (c *Config) ClusterWithSecrets() (Cluster, error) {
	cluster := c.Cluster
	if c.unreadCluster == nil {
		return cluster, nil
	}
	s := c.unreadCluster.withItsSecrets()
	if s.readClusterSecrets(&cluster); len(s.problems) > 0 {
		return cluster, newError(c.Files[0], s.problems)
	}
	return cluster, nil
}

func (l *loader) readPeers(config *Config) {
	s, cluster := l.table("cluster"), &config.Cluster
	if !s.has("peers") {
		for _, key := range []string{"token_file", "token_env", "tls_ca_file"} {
			if s.has(key) && !s.excused["peers"] {
				s.fail(key, "has no effect without peers; list the address of every shard there")
			}
		}
		return
	}
	cluster.OwnCertificateFile = config.HTTP.TLSCertFile
	for i, text := range s.texts("peers", `["http://recorder-0.recorder:9780"]`, "let each shard answer only for itself") {
		origin, problem := parseOrigin(text, "http://recorder-0.recorder:9780", "give the token in token_file")
		switch {
		case problem != "":
		case slices.Contains(cluster.Peers, origin):
			problem = "is the same as an earlier one; give each shard's own"
		case cluster.OwnCertificateFile != "" && !strings.HasPrefix(origin, "https://"):
			problem = "must begin with https://, since [http] has a certificate"
		}
		if problem != "" {
			s.fail("peers", "the address of shard %d %s", i, problem)
			break
		}
		cluster.Peers = append(cluster.Peers, origin)
	}
	if s.readClusterSecrets(cluster); !l.withSecrets {
		config.unreadCluster = s
	}
	if s.doWithoutSecrets("all exchange with peers") != "" {
		*cluster = Cluster{Copies: cluster.Copies}
	}
}

func (s *section) readClusterSecrets(cluster *Cluster) {
	const mend = `make a token with "recorder new-token"`
	key := s.requireOneOf(mend, "token_file", "token_env")
	token, ok := s.secret(key)
	if cluster.Token = strings.TrimSpace(token); ok && len(cluster.Token) < minTokenLength {
		s.failSecret(key, "the token is shorter than %d characters; %s", minTokenLength, mend)
	}
	_, authorities := s.readAuthorities()
	cluster.Authorities = string(authorities)
}

// PeerWarning says what is wrong with the number of peers, or returns "".
func (c Cluster) PeerWarning(shards int) string {
	if len(c.Peers) == 0 || len(c.Peers) == shards {
		return ""
	}
	return fmt.Sprintf("cluster.peers has %d addresses, but --shard counts %d; list every shard, in order", len(c.Peers), shards)
}
