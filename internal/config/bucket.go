package config

import (
	"fmt"
	"io/fs"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/minio/minio-go/v7/pkg/s3utils"
)

// maxPrefixBytes leaves room for our own names in a key of 1,024 bytes.
const maxPrefixBytes = 512

// Clouds hand out their machines' credentials at link-local addresses, and at these.
var (
	metadataAddresses = []string{"fd00:ec2::254", "fd20:ce::254", "100.100.100.200", "168.63.129.16", "192.0.0.192"}
	metadataNames     = []string{"metadata", "metadata.google.internal", "metadata.goog", "instance-data", "instance-data.ec2.internal"}
)

// numericHost matches the octal, hexadecimal and short forms of an IPv4 address, which some resolvers take.
var numericHost = regexp.MustCompile(`(^|\.)(\d+|0x[0-9a-f]*)$`)

// IsMetadataAddress reports whether an address is link-local, or another at which a cloud serves a machine's metadata.
func IsMetadataAddress(address netip.Addr) bool {
	address = address.Unmap().WithZone("")
	return address.IsLinkLocalUnicast() || slices.Contains(metadataAddresses, address.String())
}

// readBucketURL reads what follows "s3://". Its errors quote nothing, since a key may have been pasted there.
func (s *section) readBucketURL(backup *Backup, text string) {
	bucket, prefix, _ := strings.Cut(strings.TrimRight(text, "/"), "/")
	switch {
	case strings.ContainsAny(text, `@?#\`) || strings.Contains(bucket, ":"):
		s.fail("url", `must name only the bucket and a prefix, as in "s3://bucket/prefix"; use endpoint, access_key and secret_key_file for the rest`)
	case s3utils.CheckValidBucketName(bucket) != nil:
		s.fail("url", `has no valid bucket; write it like "s3://bucket/prefix", with 3 to 63 letters, digits, "-" and "." in the bucket's name`)
	case prefix != "" && (!fs.ValidPath(prefix) || prefix == "."):
		s.fail("url", `has "//", "." or ".." in its prefix; write it like "s3://bucket/site/recorder"`)
	case len(prefix) > maxPrefixBytes:
		s.fail("url", "has a prefix of more than %d bytes; shorten it", maxPrefixBytes)
	case prefix == "":
		backup.URL, backup.Bucket = "s3://"+bucket, bucket
	default:
		backup.URL, backup.Bucket, backup.Prefix = "s3://"+bucket+"/"+prefix, bucket, prefix+"/"
	}
}

func (s *section) readEndpoint() string {
	text, ok := s.require("endpoint", "https://s3.example")
	if !ok {
		return ""
	}
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	origin, problem := parseOrigin(text, "https://s3.example", "give the bucket in url, and the key in access_key and secret_key_file")
	if problem != "" {
		s.fail("endpoint", "%s", problem)
	}
	return origin
}

// parseOrigin takes a scheme, a host and a port that may be dialled. The problem quotes none of it.
func parseOrigin(text, example, whereTheRestGoes string) (origin, problem string) {
	address, err := url.Parse(text)
	if err != nil || address.Hostname() == "" || address.Port() != "" && (!isPort(address.Port()) || address.Port() == "0") {
		return "", fmt.Sprintf("has no valid host and port; write it like %q", example)
	}
	host := strings.TrimSuffix(strings.ToLower(address.Hostname()), ".")
	ip, notIP := netip.ParseAddr(host)
	switch {
	case address.Scheme != "http" && address.Scheme != "https":
		return "", fmt.Sprintf("must begin with https:// or http://, as in %q", example)
	case strings.ContainsAny(text, "@?#") || strings.Trim(address.Path, "/") != "":
		return "", "must end after the host and port; " + whereTheRestGoes
	case IsMetadataAddress(ip) || slices.Contains(metadataNames, host):
		return "", "is a link-local address or a cloud's metadata service, which the recorder never dials; give the server's own address"
	case notIP != nil && (numericHost.MatchString(host) || strings.Contains(host, ":")):
		return "", fmt.Sprintf("is neither a name nor an IP address; write it like %q", example)
	}
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[address.Scheme]
	return address.Scheme + "://" + strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(address.Host), ":"), defaultPort), ""
}
