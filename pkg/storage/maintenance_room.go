package storage

import "github.com/recorder/recorder/pkg/storage/internal/disk"

// roomRequest comes from a goroutine that found the disk full.
type roomRequest struct {
	shortage disk.Shortage
	// deletions is the count from before the failed attempt.
	deletions uint64
	granted   chan bool
}

// Deletions implements disk.Room.
func (m *maintenance) Deletions() uint64 { return m.enforcer.Deletions() }

// Make implements disk.Room.
func (m *maintenance) Make(shortage disk.Shortage, deletions uint64) bool {
	request := roomRequest{shortage, deletions, make(chan bool, 1)}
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
	return m.enforcer.MakeRoom(request.shortage)
}
