package evidence

// clockState says whether a time service keeps the host's clock right.
type clockState struct {
	// Synchronised is "yes", "no" or "unknown".
	Synchronised string `json:"synchronised"`

	// MaxErrorSeconds is the kernel's bound for a clock that is synchronised.
	MaxErrorSeconds *float64 `json:"max_error_seconds,omitempty"`

	// Basis says how that is known, or why it is not.
	Basis string `json:"basis"`
}

func unknownClock(why string) clockState { return clockState{Synchronised: "unknown", Basis: why} }
