// Package srtp decrypts the packets of one track with the keys of its a=crypto lines (RFC 4568). pion/srtp does the
// cryptography. This package reads the lines, which that library does not, and finds out what a description does not say:
// which key is in use, how often the sequence number has wrapped, and whether the camera encrypts at all.
//
// No error of this package holds a key.
package srtp

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/pion/srtp/v3"
)

var suites = map[string]srtp.ProtectionProfile{
	"AES_CM_128_HMAC_SHA1_80": srtp.ProtectionProfileAes128CmHmacSha1_80,
	"AES_CM_128_HMAC_SHA1_32": srtp.ProtectionProfileAes128CmHmacSha1_32,
	"AES_256_CM_HMAC_SHA1_80": srtp.ProtectionProfileAes256CmHmacSha1_80,
	"AES_256_CM_HMAC_SHA1_32": srtp.ProtectionProfileAes256CmHmacSha1_32,
	"AES_CM_256_HMAC_SHA1_80": srtp.ProtectionProfileAes256CmHmacSha1_80, // a common misspelling
	"AES_CM_256_HMAC_SHA1_32": srtp.ProtectionProfileAes256CmHmacSha1_32,
	"AEAD_AES_128_GCM":        srtp.ProtectionProfileAeadAes128Gcm,
	"AEAD_AES_256_GCM":        srtp.ProtectionProfileAeadAes256Gcm,
	"NULL_HMAC_SHA1_80":       srtp.ProtectionProfileNullHmacSha1_80,
	"NULL_HMAC_SHA1_32":       srtp.ProtectionProfileNullHmacSha1_32,
}

// suiteName cannot match base64, which has no underscore, so an error may quote what it matches.
var suiteName = regexp.MustCompile(`^[A-Z0-9]{1,8}(_[A-Z0-9]{1,8}){1,7}$`)

var (
	errNoKey     = errors.New("its description has no a=crypto line with the key; MIKEY and DTLS are not supported")
	errMalformed = errors.New("its a=crypto line is malformed")
)

const (
	maxLines       = 8
	maxKeysPerLine = 16
	maxMKIBytes    = 128
)

// offer is one a=crypto line.
type offer struct {
	profile srtp.ProtectionProfile
	keys    []masterKey
	options []srtp.ContextOption
}

type masterKey struct {
	key, salt []byte
	mki       []byte // the identifier that packets carry, if any
}

// parseOffer reads the value of a line: a tag, a suite, keys and session parameters.
func parseOffer(line string) (offer, error) {
	words := strings.Fields(line)
	if len(words) < 3 {
		return offer{}, errMalformed
	}
	name := strings.ToUpper(words[1])
	o := offer{profile: suites[name]}
	switch {
	case o.profile != 0:
	case suiteName.MatchString(name):
		return offer{}, fmt.Errorf("its suite %s is not supported", name)
	default:
		return offer{}, errMalformed
	}
	texts := strings.Split(strings.TrimSuffix(words[2], ";"), ";")
	for _, text := range texts[:min(len(texts), maxKeysPerLine)] {
		key, err := parseKey(text, o.profile)
		if err != nil {
			return offer{}, err
		}
		o.keys = append(o.keys, key)
	}
	// Other parameters are hints, or concern streams that are not received.
	for _, word := range words[3:] {
		switch name, value, _ := strings.Cut(strings.ToUpper(word), "="); {
		case name == "UNENCRYPTED_SRTP":
			o.options = append(o.options, srtp.SRTPNoEncryption())
		case name == "UNENCRYPTED_SRTCP":
			o.options = append(o.options, srtp.SRTCPNoEncryption())
		case name == "UNAUTHENTICATED_SRTP", name == "KDR" && value != "0":
			return offer{}, fmt.Errorf("its parameter %s is not supported", name)
		}
	}
	return o, nil
}

// parseKey reads inline:KEY|LIFETIME|MKI:LENGTH. The lifetime binds the sender, and is no reason to stop recording.
func parseKey(text string, profile srtp.ProtectionProfile) (masterKey, error) {
	method, text, _ := strings.Cut(text, ":")
	fields := strings.Split(text, "|")
	secret, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(fields[0], "="))
	if err != nil || !strings.EqualFold(method, "inline") {
		return masterKey{}, errMalformed
	}
	keyBytes, _ := profile.KeyLen() // the table has only known profiles
	saltBytes, _ := profile.SaltLen()
	if len(secret) != keyBytes+saltBytes {
		return masterKey{}, fmt.Errorf("its key has %d bytes where the suite needs %d", len(secret), keyBytes+saltBytes)
	}
	key := masterKey{key: secret[:keyBytes], salt: secret[keyBytes:]}
	if digits, lengthText, hasMKI := strings.Cut(fields[len(fields)-1], ":"); hasMKI {
		length, _ := strconv.Atoi(lengthText)
		value, ok := new(big.Int).SetString(digits, 10)
		if !ok || length < 1 || length > maxMKIBytes || value.Sign() < 0 || value.BitLen() > 8*length {
			return masterKey{}, errMalformed
		}
		key.mki = value.FillBytes(make([]byte, length))
	}
	return key, nil
}

// newContext returns the state for one direction. It does not check for replays: the receiver behind it skips duplicates, and
// follows cameras that restart their numbering.
func (o offer) newContext() (*srtp.Context, error) {
	first := o.keys[0]
	context, err := srtp.CreateContext(first.key, first.salt, o.profile, append([]srtp.ContextOption{srtp.MasterKeyIndicator(first.mki)}, o.options...)...)
	for _, more := range o.keys[1:] {
		if err == nil {
			err = context.AddCipherForMKI(more.mki, more.key, more.salt)
		}
	}
	if err != nil {
		return nil, errMalformed
	}
	return context, nil
}
