package backup

import (
	"context"
	"encoding/base64"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/recorder/recorder/pkg/storage"
	"github.com/recorder/recorder/test/tests3"
)

func bucketBehindProxy(t *testing.T, kind tests3.Kind) (*bucket, *tests3.Proxy) {
	t.Helper()
	server := tests3.Shared(t)
	proxy := server.NewProxy(t)
	return openBucket(t, proxy.Endpoint, server.NewBucket(t, kind), tests3.Owner), proxy
}

func TestReplacedAndDeletedVersionsAreListedOldestFirst(t *testing.T) {
	target, _ := bucketBehindProxy(t, tests3.Versioned)
	for size := 1; size <= 4; size++ {
		put(t, target, "a/x", strings.Repeat("x", size))
		put(t, target, "a/y", strings.Repeat("y", size))
	}
	put(t, target, "a/z/1", "z")
	must(t, target.Delete(t.Context(), storage.Object{Key: "a/x"}))
	checkList(t, target, "a/", false, "a/y:4", "a/z/")
	all := checkList(t, target, "a/", true, "a/x:1", "a/x:2", "a/x:3", "a/x:4", "a/y:1", "a/y:2", "a/y:3", "a/y:4", "a/z/")
	if got := get(t, target, all[1]) + get(t, target, storage.Object{Key: "a/y"}); got != "xxyyyy" {
		t.Errorf("read %q", got)
	}
	for _, object := range all[1:7] {
		must(t, target.Delete(t.Context(), object))
	}
	must(t, target.Delete(t.Context(), all[1]))
	checkList(t, target, "a/", true, "a/x:1", "a/y:4", "a/z/")
	for _, object := range []storage.Object{all[1], {Key: "a/x"}} {
		_, err := target.Get(t.Context(), object, 0, 1)
		checkError(t, err, fs.ErrNotExist, "no such object")
	}
}

func TestALockedVersionOutlivesEveryDeletion(t *testing.T) {
	target, _ := bucketBehindProxy(t, tests3.Locked)
	put(t, target, "a", "evidence")
	version := checkList(t, target, "", true, "a:8")[0]
	checkError(t, target.Delete(t.Context(), version), fs.ErrPermission, "locked")
	must(t, target.Delete(t.Context(), storage.Object{Key: "a"}))
	checkList(t, target, "", false)
	if got := get(t, target, checkList(t, target, "", true, "a:8")[0]); got != "evidence" {
		t.Errorf("read %q", got)
	}
}

func TestTheStoresRefusalsNameTheirCause(t *testing.T) {
	server := tests3.Shared(t)
	name := server.NewBucket(t, tests3.Plain)
	keeper := openBucket(t, server.Endpoint, name, tests3.Keeper)
	put(t, keeper, "a/b", "x")
	checkError(t, keeper.Delete(t.Context(), checkList(t, keeper, "a/", true, "a/b:1")[0]), fs.ErrPermission, "no permission to delete")

	checkEachCall(t, openBucket(t, server.Endpoint, name, tests3.Stranger), fs.ErrPermission, "no permission to")
	checkEachCall(t, openBucket(t, server.Endpoint, name, tests3.Key{Access: "nobody", Secret: "x"}), fs.ErrPermission, "does not know this access key")
	checkEachCall(t, openBucket(t, server.Endpoint, "absent", tests3.Owner), nil, "no bucket named absent")
	checkEachCall(t, openBucket(t, strings.Replace(server.Endpoint, "http", "https", 1), name, tests3.Owner), nil, "does not speak TLS")
	wrong := openBucket(t, server.Endpoint, name, tests3.Key{Access: tests3.Owner.Access, Secret: "secret-of-nobody"})
	checkEachCall(t, wrong, fs.ErrPermission, "secret key is wrong")
	checkError(t, wrong.Put(t.Context(), "large", watchedUpload(noise(8<<20), func(int64, int) {})), fs.ErrPermission, "secret key is wrong")
}

func TestVersionsAreNotAskedForAgainOnceRefused(t *testing.T) {
	for _, refusal := range []tests3.Fault{tests3.Unsupported, tests3.AccessDenied} {
		target, proxy := bucketBehindProxy(t, tests3.Versioned)
		put(t, target, "a", "1")
		put(t, target, "a", "22")

		proxy.SetRule(tests3.Always(refusal)) // a refusal of everything says nothing about versions
		if _, err := target.List(t.Context(), "", true); err == nil {
			t.Error("a refused listing succeeded")
		}
		proxy.SetRule(nil)
		checkList(t, target, "", true, "a:1", "a:2")

		before := len(proxy.Requests())
		proxy.SetRule(func(r tests3.Request) tests3.Fault {
			if r.Query.Has("versions") {
				return refusal
			}
			return tests3.Pass
		})
		checkList(t, target, "", true, "a:2")
		checkList(t, target, "", true, "a:2")
		if requests := proxy.Requests()[before:]; len(requests) != 3 {
			t.Errorf("two listings took %v", requests)
		}
	}
}

func TestEachCallMakesOneAttemptAndNamesTheFault(t *testing.T) {
	for fault, phrase := range map[tests3.Fault]string{
		tests3.Cut: "was cut", tests3.LoseAnswer: "was cut", tests3.Fail500: "HTTP 500, InternalError", tests3.Fail503: "HTTP 503, SlowDown",
		tests3.Stall: "has stalled", tests3.Silence: "has stalled",
	} {
		target, proxy := bucketBehindProxy(t, tests3.Plain)
		put(t, target, "a/b", "some text")
		if phrase == "has stalled" {
			target.transport.patience = patience{stall: 500 * time.Millisecond, answer: 500 * time.Millisecond}
		}
		target.transport.http.CloseIdleConnections() // net/http repeats a read that finds a kept connection closed
		target.transport.http.DisableKeepAlives = true
		proxy.SetRule(tests3.Always(fault))
		checkEachCall(t, target, nil, phrase)
		checkError(t, target.Put(t.Context(), "large", uploadOf(noise(16<<20))), nil, phrase)
		if requests := proxy.Requests()[1:]; len(requests) > 5 {
			t.Errorf("five calls took %v", requests)
		}
		proxy.SetRule(nil)
		target.transport.patience = defaultPatience
		if _, err := target.Get(t.Context(), storage.Object{Key: "large"}, 0, 1); fault != tests3.LoseAnswer {
			checkError(t, err, fs.ErrNotExist, "no such object")
		}
	}
}

func TestAnUploadIsOneRequestWithOnlyItsMD5(t *testing.T) {
	target, proxy := bucketBehindProxy(t, tests3.Plain)
	upload := uploadOf(noise(20 << 20))
	must(t, target.Put(t.Context(), "a.mp4", upload))
	requests := proxy.Requests()
	if r := requests[0]; len(requests) != 1 || r.Method != http.MethodPut || r.Path != "/"+target.name+"/site/a.mp4" || r.Size != upload.Size ||
		r.Header.Get("Content-Md5") != base64.StdEncoding.EncodeToString(upload.MD5[:]) || r.Header.Get(payloadHashHeader) != "UNSIGNED-PAYLOAD" {
		t.Errorf("it took %v", requests)
	}
}

func TestWhatIsTooLargeForOneRequestGoesInPartsOrNotAtAll(t *testing.T) {
	target, proxy := bucketBehindProxy(t, tests3.Locked)
	target.maxPutBytes, target.minPartBytes = 5<<20, 5<<20
	data := noise(11 << 20)
	damaged := uploadOf(data)
	damaged.MD5[0]++
	checkError(t, target.Put(t.Context(), "a", damaged), nil, "checksum")

	ctx, cancel := context.WithCancel(t.Context())
	checkError(t, target.Put(ctx, "a", watchedUpload(data, func(int64, int) { cancel() })), context.Canceled, "cannot write")

	proxy.SetRule(func(r tests3.Request) tests3.Fault {
		if r.Query.Get("partNumber") == "2" {
			return tests3.Fail500
		}
		return tests3.Pass
	})
	checkError(t, target.Put(t.Context(), "a", uploadOf(data)), nil, "HTTP 500")
	checkList(t, target, "", true)
	left, err := minio.Core{Client: tests3.Shared(t).Client(t)}.ListMultipartUploads(t.Context(), target.name, "", "", "", "", 10)
	if err != nil || len(left.Uploads) > 0 {
		t.Errorf("unfinished uploads are left: %v, %v", left.Uploads, err)
	}

	proxy.SetRule(nil)
	must(t, target.Put(t.Context(), "a", uploadOf(data)))
	if get(t, target, storage.Object{Key: "a"}) != string(data) {
		t.Error("the parts do not make the whole")
	}
	if !slices.ContainsFunc(proxy.Requests(), func(r tests3.Request) bool { return r.Query.Get("partNumber") == "3" && r.Size == 1<<20 }) {
		t.Errorf("it took %v", proxy.Requests())
	}
}
