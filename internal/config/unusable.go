package config

import (
	"crypto/rand"
	"slices"
	"strings"
)

// UnusableSecret is a secret or a certificate that is missing or unfit, and that LoadForRecording has done without.
type UnusableSecret struct {
	Problem

	// Stops names what cannot work without it, such as "camera front-door".
	Stops string
}

// failSecret reports that the file or variable which key names is missing or unfit.
// It is a mistake like any other, unless the section goes on to call doWithoutSecrets.
func (s *section) failSecret(key, format string, args ...any) {
	s.fail(key, format, args...)
	if strings.HasSuffix(key, "_file") || strings.HasSuffix(key, "_env") {
		s.secretProblems = append(s.secretProblems, s.problems[len(s.problems)-1])
	}
}

// doWithoutSecrets forgives the section's failed secrets so far, if the configuration is loaded for recording.
// It returns the first of those problems, or "". The caller must then see to it that what stops is not used.
func (s *section) doWithoutSecrets(stops string) string {
	failed := s.secretProblems
	if s.secretProblems = nil; !s.forRecording || len(failed) == 0 {
		return ""
	}
	for _, problem := range failed {
		s.unusable = append(s.unusable, UnusableSecret{problem, stops})
	}
	s.problems = slices.DeleteFunc(s.problems, func(problem Problem) bool { return slices.Contains(failed, problem) })
	return failed[0].Key + ": " + failed[0].Text
}

// UnusableSecretsError returns, as an *Error, those unusable secrets that are not among known. It is nil if there are none.
func (c *Config) UnusableSecretsError(known []UnusableSecret) error {
	var problems []Problem
	for _, secret := range c.UnusableSecrets {
		if !slices.ContainsFunc(known, func(other UnusableSecret) bool { return other.Stops == secret.Stops }) {
			problems = append(problems, secret.Problem)
		}
	}
	if problems == nil {
		return nil
	}
	return newError(c.Files[0], problems)
}

// unmatchableHash is a bcrypt hash of no known password. Leaving a user out instead could turn logins off altogether.
func unmatchableHash() string {
	const saltAndSumLength = 53
	return "$2a$10$" + (rand.Text() + rand.Text() + rand.Text())[:saltAndSumLength]
}
