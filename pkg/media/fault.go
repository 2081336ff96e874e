package media

// Fault is a kind of thing that a camera gets wrong and that recording goes on in spite of.
type Fault struct {
	// Kind is a stable label in snake case, taken from a fixed set.
	Kind string

	// Text says in plain words what happened and what was done about it. It holds nothing from the camera.
	Text string

	// DropsFrame is set when each occurrence costs one picture or one audio frame.
	DropsFrame bool
}
