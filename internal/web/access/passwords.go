package access

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/crypto/bcrypt"
)

const (
	maxWaitingChecks = 32

	// restAfterFailure is how many times its own duration a failed check holds up the next,
	// which leaves guessing a quarter of one core.
	restAfterFailure = 3
)

// passwordChecker runs bcrypt one check at a time, so that logins cannot take the CPU from recording.
type passwordChecker struct {
	compare func(hash, password []byte) error
	key     []byte
	tries   throttle
	waiting chan struct{}
	running chan struct{}

	// proven holds a MAC of each user's hash and password once they have matched.
	// It spares bcrypt for scripts, which send the password with every request.
	proven sync.Map
}

func newPasswordChecker() *passwordChecker {
	return &passwordChecker{
		compare: bcrypt.CompareHashAndPassword,
		key:     []byte(rand.Text()),
		waiting: make(chan struct{}, maxWaitingChecks),
		running: make(chan struct{}, 1),
	}
}

// check admits a user by password. What it does and how long it takes is the same whether or not the user exists.
func (p *passwordChecker) check(ctx context.Context, credentials *Credentials, client netip.Prefix, name, password string) (Grant, error) {
	if len(credentials.PasswordHashes) == 0 {
		return Grant{}, ErrNoUsers
	}
	hash, exists := credentials.PasswordHashes[name]
	if standIn := p.standIn(credentials, name); !exists {
		hash = standIn
	}
	proof := p.mac(hash + "\x00" + password)
	isProven := func() bool {
		known, found := p.proven.Load(name)
		return found && hmac.Equal(known.([]byte), proof) && exists
	}

	if err := p.tries.attempt(client, true); err != nil {
		return Grant{}, err
	}
	grant := Grant{Name: name, passwordHash: hash}
	if isProven() {
		return grant, nil
	}
	if !p.awaitTurn(ctx) {
		// This counts as a failure: the client has learnt that its guess is not the proven password.
		return Grant{}, cmp.Or(p.tries.attempt(client, false), error(&SlowDownError{Wait: failureInterval}))
	}
	var rest time.Duration
	defer func() { time.AfterFunc(rest, func() { <-p.running }) }()

	// The checks that were ahead in the queue may have settled this one, either way.
	if err := p.tries.attempt(client, true); err != nil {
		return Grant{}, err
	}
	started := time.Now()
	if isProven() || (p.compare([]byte(hash), []byte(password)) == nil && exists) {
		p.proven.Store(name, proof)
		return grant, nil
	}
	rest = restAfterFailure * time.Since(started)
	return Grant{}, cmp.Or(p.tries.attempt(client, false), ErrWrongPassword)
}

func (p *passwordChecker) awaitTurn(ctx context.Context) bool {
	select {
	case p.waiting <- struct{}{}:
		defer func() { <-p.waiting }()
	default:
		return false
	}
	select {
	case p.running <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

// standIn picks the hash to spend time on if a user does not exist. It is a real user's, and always
// the same for one name, so that unknown names are as slow as known ones even if hashes differ in cost.
func (p *passwordChecker) standIn(credentials *Credentials, name string) string {
	hashes := slices.Sorted(maps.Values(credentials.PasswordHashes))
	return hashes[binary.BigEndian.Uint64(p.mac(name))%uint64(len(hashes))]
}

func (p *passwordChecker) mac(text string) []byte {
	mac := hmac.New(sha256.New, p.key)
	mac.Write([]byte(text))
	return mac.Sum(nil)
}
