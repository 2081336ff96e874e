package tests3

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/recorder/recorder/test/testtool"
)

const childVariable = "TESTS3_SERVE_UNTIL_KILLED"

// processesOf returns the IDs of the processes that were started for the server in folder.
func processesOf(t *testing.T, folder string) []string {
	entries, err := os.ReadDir("/proc")
	must(t, err)
	var ids []string
	for _, entry := range entries {
		if line, _ := os.ReadFile("/proc/" + entry.Name() + "/cmdline"); strings.Contains(string(line), folder+"\x00") {
			children, _ := os.ReadFile(fmt.Sprintf("/proc/%[1]s/task/%[1]s/children", entry.Name()))
			ids = append(append(ids, entry.Name()), strings.Fields(string(children))...)
		}
	}
	return ids
}

func TestTheServerListensOnlyOnLoopbackAndEndsWithAKilledTest(t *testing.T) {
	if os.Getenv(childVariable) != "" {
		fmt.Println(Shared(t).folder)
		_, _ = io.Copy(io.Discard, os.Stdin)
		return
	}
	testtool.Need(t, "radosgw")
	ss := testtool.Need(t, "ss")
	child := exec.Command(os.Args[0], "-test.run", t.Name())
	child.Env = append(os.Environ(), childVariable+"=1")
	input, err := child.StdinPipe()
	must(t, err)
	defer input.Close()
	output, err := child.StdoutPipe()
	must(t, err)
	must(t, child.Start())
	folder, err := bufio.NewReader(output).ReadString('\n')
	must(t, err)
	folder = strings.TrimSpace(folder)

	ids := processesOf(t, folder)
	sockets, err := exec.Command(ss, "--listening", "--tcp", "--udp", "--numeric", "--processes").Output()
	must(t, err)
	ours := regexp.MustCompile(`.*pid=(`+strings.Join(ids, "|")+`),.*`).FindAllString(string(sockets), -1)
	if len(ours) < 3 {
		t.Errorf("the processes %v of %q listen on %q", ids, folder, ours)
	}
	for _, socket := range ours {
		if !strings.Contains(socket, " 127.0.0.1:") {
			t.Errorf("not on loopback: %s", socket)
		}
	}

	must(t, child.Process.Kill())
	_ = child.Wait()
	// Each shell outlives its daemon.
	for deadline := time.Now().Add(time.Minute); len(processesOf(t, folder)) > 0; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%v are still running", processesOf(t, folder))
		}
	}
	if _, err := os.Stat(folder); err == nil {
		t.Errorf("%s is left", folder)
	}
}
