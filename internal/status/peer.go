package status

// Peer is a snapshot of what is known of another shard.
type Peer struct {
	Index int
	Name  string

	// Problem says why it cannot be reached, and is empty if it can.
	Problem string

	// WaitingEvents counts those that were posted here and that it is yet to get.
	WaitingEvents int64
}
