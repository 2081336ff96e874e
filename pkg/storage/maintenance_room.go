package storage

// roomRequest comes from a goroutine that found the disk full.
type roomRequest struct {
	bytes int64
	// deletions is the count from before the failed attempt.
	deletions uint64
	granted   chan bool
}

// Deletions implements disk.Room.
func (m *maintenance) Deletions() uint64 { return m.enforcer.Deletions() }

// Make implements disk.Room.
func (m *maintenance) Make(bytes int64, deletions uint64) bool {
	request := roomRequest{bytes, deletions, make(chan bool, 1)}
	select {
	case m.roomRequests <- request:
		return <-request.granted
	case <-m.stopping:
		return false
	}
}

func (m *maintenance) makeRoom(request roomRequest) bool {
	// All cameras find the disk full at once. What is deleted for the first may do for the others.
	if m.Deletions() != request.deletions {
		return true
	}
	if m.claim() != nil {
		return false
	}
	defer m.publish()
	m.scanIfDue() // the claim may have emptied the catalog
	m.enterFinished()
	return m.enforcer.MakeRoom(request.bytes)
}
