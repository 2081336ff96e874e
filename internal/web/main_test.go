package web

import (
	"testing"

	"github.com/recorder/recorder/internal/testtool"
)

func TestMain(m *testing.M) {
	testtool.ProtectSimulatedTime()
	m.Run()
}
