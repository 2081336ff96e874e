package config

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"
)

func TestPasswordFilesLoseOnlyTheirLineEndAndMark(t *testing.T) {
	const password = " sésame "
	for _, content := range []string{
		password, password + "\n", password + "\r\n\r\n", "\ufeff" + password + "\r\n",
		encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), password+"\r\n"),
	} {
		folder := t.TempDir()
		path := writeFile(t, filepath.Join(folder, "secrets/door"), content)
		config := mustLoad(t, folder, oneCamera+`password_file = "secrets/door"`)
		checkEqual(t, config.Cameras[0].Source.Password, password)
		checkEqual(t, config.Files[1:], []string{path})
	}
}

func TestSystemdCredentialsComeBeforeFilesBesideTheConfiguration(t *testing.T) {
	folder, credentials := t.TempDir(), t.TempDir()
	t.Setenv("CREDENTIALS_DIRECTORY", credentials)
	password := func() string {
		return mustLoad(t, folder, oneCamera+`password_file = "secrets/door"`).Cameras[0].Source.Password
	}
	writeFile(t, filepath.Join(folder, "secrets/door"), "beside")
	checkEqual(t, password(), "beside")
	writeFile(t, filepath.Join(credentials, "secrets_door"), "credential")
	checkEqual(t, password(), "credential")
}

func TestSecretsComeFromVariablesAndFiles(t *testing.T) {
	folder := t.TempDir()
	const token = "0123456789abcdef"
	sum := sha256.Sum256([]byte(token))
	t.Setenv("DOOR_PASSWORD", "sesame\n")
	t.Setenv("SCRIPT_TOKEN", token)
	writeFile(t, filepath.Join(folder, "token"), token+"\n")
	writeFile(t, filepath.Join(folder, "hash"), someHash+"\n")
	config := mustLoad(t, folder, oneCamera+fmt.Sprintf(`password_env = "DOOR_PASSWORD"
[http]
user = [{name = "a", password_hash = %q}, {name = "b", password_hash_file = "hash"}]
token = [{name = "a", sha256 = "%X"}, {name = "b", token_file = "token"}, {name = "c", token_env = "SCRIPT_TOKEN"}]
`, someHash, sum))
	checkEqual(t, config.Cameras[0].Source.Password, "sesame")
	checkEqual(t, config.HTTP.Users, []User{{"a", someHash, RoleOperator, nil}, {"b", someHash, RoleOperator, nil}})
	checkEqual(t, config.HTTP.Tokens, []Token{{"a", sum, RoleOperator, nil}, {"b", sum, RoleOperator, nil}, {"c", sum, RoleOperator, nil}})
}

func TestUnusableSecretsAreReportedUnlessNotWanted(t *testing.T) {
	folder := t.TempDir()
	writeFile(t, filepath.Join(folder, "empty.txt"), "\n")
	writeFile(t, filepath.Join(folder, "two.txt"), "admin\nsesame\n")
	writeFile(t, filepath.Join(folder, "short.txt"), "1234\n")
	for text, want := range map[string]string{
		`password_file = "secrets/absent"`:                 `6: camera.password_file: cannot find "secrets/absent" in ` + folder,
		`password_file = "empty.txt"`:                      "6: camera.password_file: cannot use the file: it is empty",
		`password_file = "two.txt"`:                        "6: camera.password_file: cannot use the file: it has more than one line",
		`password_file = "/"`:                              `6: camera.password_file: cannot read "/": is a directory`,
		`password_file = "/dev/zero"`:                      `6: camera.password_file: cannot read "/dev/zero": it is larger than`,
		`password_env = "NOT_SET"`:                         "6: camera.password_env: the environment variable NOT_SET is unset",
		"[[http.token]]\nname='a'\ntoken_file='short.txt'": "8: http.token.token_file: the token is shorter than 16",
	} {
		checkProblems(t, folder, oneCamera+text, want)
		if config, err := LoadWithoutSecrets(filepath.Join(folder, "config.toml")); err != nil || len(config.Files) != 1 {
			t.Errorf("without secrets, %s gave %+v, %v", text, config, err)
		}
	}
}

func writeKeyPair(t *testing.T, base string) {
	t.Helper()
	public, private, _ := ed25519.GenerateKey(nil)
	certificate, err := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, public, private)
	if err != nil {
		t.Fatal(err)
	}
	key, _ := x509.MarshalPKCS8PrivateKey(private)
	writeFile(t, base+".crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
	writeFile(t, base+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
}

func TestCertificatesAreCheckedWhenLoading(t *testing.T) {
	folder := t.TempDir()
	writeKeyPair(t, filepath.Join(folder, "a"))
	writeKeyPair(t, filepath.Join(folder, "b"))
	secure := strings.Replace(oneCamera, "rtsp:", "rtsps:", 1)
	config := mustLoad(t, folder, secure+"tls_ca_file = 'b.crt'\n[http]\ntls_cert_file = 'a.crt'\ntls_key_file = 'a.key'")
	want := []string{filepath.Join(folder, "a.crt"), filepath.Join(folder, "a.key"), filepath.Join(folder, "b.crt")}
	checkEqual(t, []string{config.HTTP.TLSCertFile, config.HTTP.TLSKeyFile, config.Cameras[0].Source.CAFile}, want)
	checkEqual(t, slices.Sorted(slices.Values(config.Files[1:])), want)

	checkProblems(t, folder, secure+"tls_ca_file = 'b.key'", "6: camera.tls_ca_file: the file holds no certificate")
	checkProblems(t, folder, secure+"[http]\ntls_cert_file = 'a.crt'", "6: http.tls_key_file: is missing")
	checkProblems(t, folder, secure+"[http]\ntls_cert_file = 'a.crt'\ntls_key_file = 'b.key'", "7: http.tls_cert_file: tls: private key does not match")
}

// The letters Q, Z and Ж occur in no message, so any of them in an error has come from the password.
func TestNoErrorRepeatsAnyPartOfAPassword(t *testing.T) {
	pieces := rapid.SampledFrom([]string{
		"Q", "ZZ", "Ж", "12", "#", "?", "/", "@", ":", `"`, "'", `\`, `\u`, " ", "=", "%", "[", "]", "{", "}", ",", ".", "\t", `"""`,
	})
	places := rapid.SampledFrom([]string{
		`password = "%s"`, `password = '%s'`, `password = %s`, `password = "%s`, `password: %s`, `password %s`, `password = “%s”`,
		`pasword = "%s"`, `Password = %s`, `password = ["%s"]`, "password = 'a'\npassword = '%s'", "password =\n'%s'",
		`password_file = "Q%sQ"`, `password_env = "%s"`,
		`url = "rtsp://admin:%s@camera.example/1"`, `url = rtsp://admin:%s@camera.example/1`, `url = "http://admin:%s@camera.example"`,
		`url = "admin:%s@camera.example"`, `url = "rtsp://admin:%s@camera.example:99999"`, `rtsp://admin:%s@camera.example/1`,
		`name = "rtsp://admin:%s@camera.example"`, `transport = "rtsp://admin:%s@camera.example"`, `"rtsp://admin:%s@camera.example" = 1`,
		"[[http.user]]\npassword = '%s'", "[[http.user]]\npassword_hash = '%s'", "[[http.token]]\nsha256 = '%s'",
	})
	rapid.Check(t, func(t *rapid.T) {
		password := strings.Join(rapid.SliceOfN(pieces, 1, 8).Draw(t, "password"), "")
		l := &loader{folder: "/absent", withSecrets: true, isListed: map[string]bool{}}
		l.read([]byte(storageOnly + "[[camera]]\n" + fmt.Sprintf(places.Draw(t, "place"), password) + "\n"))
		if text := newError("f", l.problems).Error(); strings.ContainsAny(text, "QZЖ") || strings.Contains(text, "U+") {
			t.Fatal(text)
		}
	})
}

func TestARawPasswordInTheURLNeverChangesTheHost(t *testing.T) {
	for _, password := range []string{"pa#ss", "pa?ss", "pa/ss", "123/ss", "123?ss", "123#ss", "p@s/s"} {
		checkProblems(t, t.TempDir(), storageOnly+"[[camera]]\nname = 'a'\nurl = 'rtsp://admin:"+password+"@camera.example/1'",
			"5: camera.url: the URL's password")
	}
}
