package simulator

import "time"

// Quirks are the ways in which real devices stray from the standard, or use its freedom. The zero value has none.
type Quirks struct {
	// ClockOffset is how far the clock is ahead. A token more than 5 s off that clock is refused.
	ClockOffset time.Duration

	// TimeNeedsLogin refuses the time to strangers, and OmitsTime answers without it.
	TimeNeedsLogin, OmitsTime bool

	// Logins lists what is accepted, from Digest, DigestSHA256, Basic and Token. Default: Digest and Token.
	Logins []Login

	// FalseChallenges are offered first, and not accepted.
	FalseChallenges []Login

	// OneChallengeHeader joins all challenges with commas.
	OneChallengeHeader bool

	// NonceLifetime makes a digest's nonce expire, without the next challenge saying so.
	NonceLifetime time.Duration

	// VagueRefusal answers a request without a login with a fault that does not mention one.
	VagueRefusal bool

	// LocksAfter so many wrong logins in a row, for 30 minutes, as Hikvision does.
	LocksAfter int

	// Forbidden lists operations that the user has no right to.
	Forbidden []string

	// OwnHost is the host and port in the addresses that the device gives. Default: the one that it was asked by.
	OwnHost string

	// RedirectTo answers every request with a redirect.
	RedirectTo string

	// SubscriptionAddress rewrites the address of a new subscription.
	SubscriptionAddress func(address string) string

	// PullsAtEventService serves the newest subscription at the event service's address, and not at its own.
	PullsAtEventService bool

	// NoMedia2 does not list Media2. BrokenMedia2 lists it and fails, and EmptyMedia2 gives no profiles.
	NoMedia2, BrokenMedia2, EmptyMedia2 bool

	// OmitsEncoder leaves the encoder out of the profiles of Media, and OmitsEncoder2 of Media2.
	OmitsEncoder, OmitsEncoder2 bool

	// NoGetServices knows only the older GetCapabilities.
	NoGetServices bool

	// NeedsTermination fails to subscribe without an InitialTerminationTime, as Tapo does.
	NeedsTermination bool

	// RefusesRelativeTime fails on a time such as PT60S. MisreadsRelativeTime takes it for three seconds, and reports none.
	RefusesRelativeTime, MisreadsRelativeTime bool

	// Lifetime is given to every subscription, whatever was asked for.
	Lifetime time.Duration

	// PullDoesNotExtend lets a subscription expire unless it is renewed, as Axis does. NoRenew knows no Renew.
	PullDoesNotExtend, NoRenew bool

	// NeedsAddressing demands Action, To and MessageID, as Reolink does.
	NeedsAddressing bool

	// ReferenceParameters tells subscriptions apart by a header, and not by their address, as Axis does.
	ReferenceParameters bool

	// HangsUpAfter so long on a pull that has nothing to say, whatever wait it asked for, as Tapo does.
	HangsUpAfter time.Duration

	// HoldsPullsFor so long, whatever wait they ask for.
	HoldsPullsFor time.Duration

	// GarblesNotifications cuts short each answer that holds any.
	GarblesNotifications bool

	// Slots limits the subscriptions. Default: 10.
	Slots int

	// NeverEnds sends no message that turns a state off. RepeatsFalse sends one for each state that is off, with every pull.
	NeverEnds, RepeatsFalse bool

	// DeniesPullPoint says that it has none, and HidesEvents lists no event service. Both serve one. NoPullPoint does the reverse.
	DeniesPullPoint, HidesEvents, NoPullPoint bool

	// PadsTopics adds white space, inner prefixes and a trailing //. to topics.
	PadsTopics bool

	// On and Off replace "true" and "false" in data.
	On, Off string

	// ImpossibleTimes has minute 61 in every time of the event service.
	ImpossibleTimes bool

	// UndeclaredPrefixes leaves out the declarations of namespaces, and DeclaredEncoding names an encoding that is not used.
	UndeclaredPrefixes bool
	DeclaredEncoding   string

	// EchoesLogin repeats the security header in each answer, as Reolink does, and the password in each fault.
	EchoesLogin bool

	// IsOff hangs up on every request.
	IsOff bool
}
