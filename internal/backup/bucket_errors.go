package backup

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"syscall"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/recorder/recorder/internal/units"
)

// isPlainWord matches what may be repeated of a store's answer. Its sentences are not, since they can quote the signed request.
var isPlainWord = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9.-]{0,39}$`).MatchString

// codeOf returns the code of an error that a store sent as such. minio-go makes up codes for other answers,
// and would take any web server's 404 for a missing object.
func codeOf(err error) string {
	if answer, ok := errors.AsType[minio.ErrorResponse](err); ok && answer.XMLName.Local != "" {
		return answer.Code
	}
	return ""
}

// describe says what failed and why.
func (b *bucket) describe(ctx context.Context, action, key string, err error) error {
	answer, answered := errors.AsType[minio.ErrorResponse](err)
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		err = ctx.Err()
	case answered:
		err = b.explainAnswer(action, answer)
	default:
		err = explainNetworkError(b.transport.endpoint.Host, err)
	}
	return fmt.Errorf("cannot %s s3://%s/%s: %w", action, b.name, b.prefix+key, err)
}

func (b *bucket) explainAnswer(action string, answer minio.ErrorResponse) error {
	code, status, region := codeOf(answer), answer.StatusCode, b.transport.region
	switch {
	case code == "NoSuchKey", code == "NoSuchVersion":
		return failf(fs.ErrNotExist, "there is no such object")
	case code == "NoSuchBucket", code == "InvalidBucketName":
		return fmt.Errorf("the store has no bucket named %s; create it, or correct backup.url", b.name)
	case code == "InvalidAccessKeyId":
		return failf(fs.ErrPermission, "the store does not know this access key; check access_key and endpoint")
	case code == "SignatureDoesNotMatch":
		return failf(fs.ErrPermission, "the secret key is wrong for this access key, or a proxy changes the requests")
	case code == "RequestTimeTooSkewed":
		return fmt.Errorf("this machine's clock is %s; set the clocks right", describeClock(time.Duration(b.transport.clockAhead.Load())))
	case isPlainWord(answer.Region) && answer.Region != region && status < http.StatusForbidden:
		return fmt.Errorf("the bucket is in the region %s, not %s; correct region and endpoint", answer.Region, region)
	case code == "AuthorizationHeaderMalformed", code == "InvalidRegion", code == "InvalidRegionName", code == "IllegalLocationConstraintException":
		return fmt.Errorf("the store does not accept the region %s; set region to the bucket's", region)
	case status >= http.StatusMultipleChoices && status < http.StatusBadRequest:
		return errors.New("the store points to another address, which is not followed; set endpoint and region to the bucket's own")
	case code == "BadDigest":
		return errChecksum
	case code == "InvalidObjectState":
		return errors.New("the object has been moved to an archive tier; restore it in the store first")
	case code == "QuotaExceeded", status == http.StatusInsufficientStorage:
		return errors.New("the store is full, or the bucket's quota is used up")
	case action == "delete" && (code == "AccessDenied" || code == "ObjectLocked" || strings.Contains(answer.Message, "WORM")):
		return failf(fs.ErrPermission, "the key has no permission to delete, or the object is locked")
	case code == "AccessDenied":
		return failf(fs.ErrPermission, "the key has no permission to %s there; check its policy", action)
	}
	detail := fmt.Sprintf("HTTP %d", status)
	if isPlainWord(code) {
		detail += ", " + code
	}
	switch {
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		return failf(fs.ErrPermission, "the store refuses the key, or gives it no permission (%s)", detail)
	case status == http.StatusTooManyRequests, status >= http.StatusInternalServerError:
		return fmt.Errorf("the store is busy or failing (%s)", detail)
	case code == "":
		return fmt.Errorf("%w (%s)", errNotS3, detail)
	}
	return fmt.Errorf("the store refuses the request (%s)", detail)
}

func describeClock(ahead time.Duration) string {
	direction := "ahead of"
	if ahead < 0 {
		direction = "behind"
	}
	return fmt.Sprintf("%s %s the store's", units.FormatDuration(ahead.Abs().Round(time.Second)), direction)
}

// explainNetworkError wraps no error of the system, since a firewall's EPERM would pass for a refusal by the store.
func explainNetworkError(host string, err error) error {
	if request, ok := errors.AsType[*url.Error](err); ok {
		err = request.Err
	}
	invalid, isInvalid := errors.AsType[x509.CertificateInvalidError](err)
	errno, isErrno := errors.AsType[syscall.Errno](err)
	dial, isNetwork := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, errMetadataAddress):
		return errMetadataAddress
	case errors.Is(err, errNotS3), errors.Is(err, errChecksum), errors.As(err, new(failure)):
		return err
	case errors.As(err, new(stallError)):
		return fmt.Errorf("%s is unreachable or has stalled: %w", host, err)
	case isInvalid && invalid.Reason == x509.Expired:
		return fmt.Errorf("the certificate of %s has expired or is not valid yet; renew it, or set this machine's clock right", host)
	case errors.As(err, new(x509.HostnameError)):
		return fmt.Errorf("the certificate of %s is for another name; use that name in endpoint", host)
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return fmt.Errorf("the certificate of %s is not trusted; give its authority in tls_ca_file", host)
	case errors.Is(err, http.ErrSchemeMismatch), errors.As(err, new(tls.RecordHeaderError)):
		return fmt.Errorf("%s does not speak TLS; check the port, or begin endpoint with http://", host)
	case errors.As(err, new(*net.DNSError)):
		return fmt.Errorf("%s is unreachable: its name cannot be looked up", host)
	case isNetwork && dial.Op == "dial" && isErrno:
		return fmt.Errorf("%s is unreachable: %s", host, errno.Error())
	case isNetwork && dial.Op == "dial":
		return fmt.Errorf("%s is unreachable: it does not answer", host)
	case isNetwork && dial.Op == "remote error":
		return fmt.Errorf("%s refuses the connection: %s", host, dial.Err.Error())
	case isNetwork, errors.Is(err, io.ErrUnexpectedEOF), strings.Contains(err.Error(), "closed"): // minio-go keeps only words of an EOF
		return fmt.Errorf("the connection to %s was cut", host)
	}
	return errNotS3
}
