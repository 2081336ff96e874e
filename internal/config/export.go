package config

import (
	"crypto/rsa"
	"errors"
	"maps"

	"golang.org/x/crypto/ssh"
)

// leastRSABits is the shortest key that is worth a signature.
const leastRSABits = 2048

// Export configures the manifests of exports.
type Export struct {
	// SigningKeyFile is empty if manifests are not signed. SigningKey is nil then, and after LoadWithoutSecrets.
	SigningKeyFile string
	SigningKey     ssh.Signer
}

// SigningKey returns Export.SigningKey, and reads it now if secrets were left out. Its error is an *Error.
func (c *Config) SigningKey() (ssh.Signer, error) {
	if c.unreadExport == nil {
		return c.Export.SigningKey, nil
	}
	s := c.unreadExport.withItsSecrets()
	export := s.readExportKeys()
	if len(s.problems) > 0 {
		return nil, newError(c.Files[0], s.problems)
	}
	return export.SigningKey, nil
}

// withItsSecrets returns a copy of a section that reads files and variables, and has no problems yet.
func (s *section) withItsSecrets() *section {
	other := *s
	other.loader, other.excused = &loader{folder: s.folder, withSecrets: true, isListed: map[string]bool{}}, maps.Clone(s.excused)
	return &other
}

func (l *loader) readExport(config *Config) {
	s := l.table("export")
	if config.Export = s.readExportKeys(); !l.withSecrets && config.Export.SigningKeyFile != "" {
		config.unreadExport = s
	}
	if s.doWithoutSecrets("the signing of exports") != "" {
		config.Export.SigningKey = nil
	}
}

// readExportKeys passes on none of the parser's errors, which may quote the file.
func (s *section) readExportKeys() (export Export) {
	const key, remedy = "signing_key_file", `make one with: ssh-keygen -t ed25519 -N "" -f FILE`
	var data []byte
	if export.SigningKeyFile, data = s.secretFile(key); data == nil {
		return export
	}
	private, err := ssh.ParseRawPrivateKey(data)
	if err == nil {
		export.SigningKey, err = ssh.NewSignerFromKey(private)
	}
	_, isLocked := errors.AsType[*ssh.PassphraseMissingError](err)
	_, _, _, _, notPublic := ssh.ParseAuthorizedKey(data)
	rsaKey, isRSA := private.(*rsa.PrivateKey)
	switch {
	case isLocked:
		s.failSecret(key, "is protected by a passphrase, which the recorder cannot ask for; remove it with: ssh-keygen -p -f FILE")
	case err != nil && notPublic == nil:
		s.failSecret(key, "holds a public key; name the private one, whose file has no .pub")
	case err != nil || export.SigningKey.PublicKey().Type() == "ssh-dss":
		s.failSecret(key, "is no Ed25519, ECDSA or RSA private key; %s", remedy)
	case isRSA && rsaKey.N.BitLen() < leastRSABits:
		s.failSecret(key, "is an RSA key of fewer than %d bits; %s", leastRSABits, remedy)
	}
	return export
}
