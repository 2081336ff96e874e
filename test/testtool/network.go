package testtool

import (
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// InOwnNetwork runs the test again in new network and mount namespaces, where only loopback exists, and carries multicast.
// It reports whether this is that run.
func InOwnNetwork(t *testing.T) bool {
	t.Helper()
	const inside = "RECORDER_TEST_OWN_NETWORK"
	if os.Getenv(inside) != "" {
		interfaces, err := net.Interfaces()
		for _, network := range interfaces {
			if network.Flags&(net.FlagUp|net.FlagLoopback) == net.FlagUp {
				t.Fatalf("%s is set, but %s is up", inside, network.Name)
			}
		}
		if err != nil {
			t.Fatal(err)
		}
		return true
	}
	t.Parallel()
	unshare, ip := Need(t, "unshare"), Need(t, "ip")
	if exec.Command(unshare, "--map-root-user", "--net", "--mount", "true").Run() != nil {
		Missing(t, "the right to make a network namespace")
	}
	const script = `"$0" link set lo up multicast on && "$0" route add 224.0.0.0/4 dev lo src 127.0.0.1 && exec "$@"`
	command := exec.Command(unshare, "--map-root-user", "--net", "--mount", "sh", "-c", script, ip, os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	command.Env = append(os.Environ(), inside+"=1")
	output, err := command.CombinedOutput()
	switch {
	case err == nil && strings.Contains(string(output), "--- SKIP: "+t.Name()):
		t.Skipf("%s", output)
	case err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()):
		t.Fatalf("%v\n%s", err, output)
	}
	return false
}
