package config

import (
	"path/filepath"
	"testing"
)

const clusterHeader = storageOnly + "[cluster]\n" // 3 lines

func TestPeersAreReadWithTheirTokenOnlyWhenThatIsWanted(t *testing.T) {
	folder := t.TempDir()
	path := writeFile(t, filepath.Join(folder, "config.toml"), clusterHeader+"peers = ['HTTP://a.example:80/', 'http://[::1]:9780']\ntoken_file = 'token'\n")
	settings, err := LoadWithoutSecrets(path)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := settings.ClusterWithSecrets(); err == nil {
		t.Error("a token that is missing is no error")
	}
	writeFile(t, filepath.Join(folder, "token"), "0123456789abcdef\n")
	cluster, err := settings.ClusterWithSecrets()
	checkEqual(t, err, nil)
	checkEqual(t, cluster, Cluster{Copies: 1, Peers: []string{"http://a.example", "http://[::1]:9780"}, Token: "0123456789abcdef"})
}

func TestBadPeersAreRefusedWithTheMend(t *testing.T) {
	t.Setenv("CLUSTER_TOKEN", "0123456789abcdef")
	checkEachProblem(t, clusterHeader+"token_env = 'CLUSTER_TOKEN'\n", map[string]string{
		"":                                    "4: cluster.token_env: has no effect without peers",
		"peers = ['a.example']":               "5: cluster.peers: the address of shard 0 has no valid host and port",
		"peers = ['http://u:p@a.example']":    "5: cluster.peers: the address of shard 0 must end after the host and port",
		"peers = ['http://a', 'http://A:80']": "5: cluster.peers: the address of shard 1 is the same as an earlier one",
	})
	checkProblems(t, t.TempDir(), clusterHeader+"peers = ['http://a']\n", "3: cluster.token_file: is missing")
}
