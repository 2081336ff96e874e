package daemon

import (
	"testing"

	"github.com/recorder/recorder/test/testtool"
)

func TestMain(m *testing.M) {
	testtool.ProtectSimulatedTime()
	m.Run()
}
