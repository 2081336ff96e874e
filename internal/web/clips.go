package web

import (
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/units"
	"github.com/recorder/recorder/pkg/export"
)

type clipBody struct {
	From            timestamp    `json:"from"`
	To              timestamp    `json:"to"`
	DurationSeconds float64      `json:"duration_seconds"`
	Bytes           int64        `json:"bytes"`
	Video           *videoBody   `json:"video,omitempty"`
	Audio           *audioBody   `json:"audio,omitempty"`
	Gaps            []gapBody    `json:"gaps"`
	Changes         []changeBody `json:"changes"`
	Cut             bool         `json:"cut"`
}

type changeBody struct {
	At   timestamp `json:"at"`
	Text string    `json:"text"`
}

func describeChange(change export.Change) changeBody {
	return changeBody{timestamp{change.At}, change.Text}
}

// clipOrder is what a request asks for.
type clipOrder struct {
	camera string
	timeRange
	isPlayback bool
	pool       *pool
	options    export.Options
}

// parseClipOrder reads a request that draws on the usual pool unless it is for playback.
func (s *Server) parseClipOrder(r request, usual *pool) (clipOrder, error) {
	camera, err := s.findCamera(r.PathValue("camera"))
	if err != nil {
		return clipOrder{}, err
	}
	query, err := r.query("from", "to", "play", "subtitles")
	if err != nil {
		return clipOrder{}, err
	}
	order := clipOrder{camera: camera.Name, pool: usual}
	if order.timeRange, err = parseClosedRange(query.Get("from"), query.Get("to")); err != nil {
		return clipOrder{}, err
	}
	if order.isPlayback, err = parseSwitch(query, "play"); err != nil {
		return clipOrder{}, refuse(http.StatusBadRequest, "play must be true or false")
	}
	if order.isPlayback {
		order.pool, order.options.NoRunOn = s.limits.playback, true
	}
	if wanted, err := parseSwitch(query, "subtitles"); err != nil {
		return clipOrder{}, refuse(http.StatusBadRequest, "subtitles must be true or false")
	} else if wanted {
		order.options.Subtitles = time.Local
	}
	if order.to.Sub(order.from) > order.pool.maxLength {
		return clipOrder{}, refuse(http.StatusBadRequest, `the range is longer than the limit of %s; take it in parts, or use "recorder export"`,
			units.FormatDuration(order.pool.maxLength))
	}
	return order, nil
}

func parseSwitch(query url.Values, name string) (isOn bool, err error) {
	if !query.Has(name) {
		return false, nil
	}
	return strconv.ParseBool(query.Get(name))
}

// withClip plans the clip that a request asks for, and keeps its place and its files while use runs.
func (s *Server) withClip(r request, usual *pool, use func(clipOrder, *export.Clip)) error {
	order, err := s.parseClipOrder(r, usual)
	if err != nil {
		return err
	}
	if err := order.pool.enter(r.Context(), s.limits.queueTimeout); err != nil {
		return err
	}
	defer order.pool.leave()
	if s.keepConnection != nil {
		defer s.keepConnection(r.Context())()
	}

	clip, err := export.PlanWith(r.Context(), s.footage.Load(), order.camera, order.from, order.to, order.options)
	if errors.Is(err, export.ErrNoFootage) {
		return refuseAsAbsent(err, "footage of "+order.camera+" in that range")
	} else if err != nil {
		return err
	}
	defer func() { _ = clip.Close() }() // it has only read
	use(order, clip)
	return nil
}

// refuseAsAbsent answers an export.ErrNoFootage. A script takes 404 to mean that the footage is gone, so that needs certainty.
func refuseAsAbsent(err error, wanted string) error {
	if unreadable, ok := errors.AsType[*export.UnreadableError](err); ok {
		return refuse(http.StatusServiceUnavailable, "no %s can be found while %v", wanted, unreadable.Place)
	}
	return refuse(http.StatusNotFound, "there is no %s%s", wanted, strings.TrimPrefix(err.Error(), export.ErrNoFootage.Error()))
}

func (s *Server) describeClip(w http.ResponseWriter, r request) error {
	var body clipBody
	err := s.withClip(r, s.limits.descriptions, func(_ clipOrder, clip *export.Clip) {
		info := clip.Info()
		body = clipBody{
			From: timestamp{info.From}, To: timestamp{info.To}, DurationSeconds: info.Duration.Seconds(), Bytes: clip.Size(),
			Video: describeVideo(info.Video), Audio: describeAudio(info.Audio),
			Gaps: describeAll(info.Gaps, describeGap), Changes: describeAll(info.Changes, describeChange), Cut: info.Cut,
		}
	})
	if err == nil {
		writeJSON(w, http.StatusOK, body)
	}
	return err
}

func (s *Server) serveClip(w http.ResponseWriter, r request) error {
	return s.withClip(r, s.limits.downloads, func(order clipOrder, clip *export.Clip) {
		setClipHeaders(w.Header(), order, clip)
		// For several ranges ServeContent reads from a goroutine that can outlive the request. HTTP allows sending the whole.
		if strings.Contains(r.Header.Get("Range"), ",") {
			r.Header.Del("Range")
		}
		s.auditClip(r, order, clip.Info())
		sender := s.newSender(w, r, order.pool)
		http.ServeContent(sender, r.Request, "", time.Time{}, clip)
		s.logClipTrouble(r, order, clip, sender.failure)
	})
}

func (s *Server) logClipTrouble(r request, order clipOrder, clip *export.Clip, failure error) {
	camera := zap.String("camera", order.camera)
	if failure != nil {
		s.logger.Warn("a clip was broken off", camera, zap.String("client", r.RemoteAddr), zap.Error(failure))
	}
	for _, damage := range clip.Damage() {
		s.logger.Warn("a clip holds damaged footage", camera, zap.Time("at", damage.At), zap.String("damage", damage.Text))
	}
}

func clipName(order clipOrder, clip *export.Clip) string {
	return fmt.Sprintf("%s_%s.mp4", order.camera, clip.Info().From.UTC().Format("20060102T150405Z"))
}

// setClipHeaders counts gaps and changes and links to their list, which can be too long for a header.
func setClipHeaders(header http.Header, order clipOrder, clip *export.Clip) {
	info := clip.Info()
	disposition := "attachment"
	if order.isPlayback {
		disposition = "inline"
	}
	asked := url.Values{"from": {order.from.UTC().Format(time.RFC3339Nano)}, "to": {order.to.UTC().Format(time.RFC3339Nano)}}
	if order.options.Subtitles != nil {
		asked.Set("subtitles", "true")
	}

	header.Set("Content-Type", "video/mp4")
	header.Set("Content-Disposition", mime.FormatMediaType(disposition, map[string]string{"filename": clipName(order, clip)}))
	header.Set("ETag", clip.ETag())
	header.Set("Link", `<clip?`+asked.Encode()+`>; rel="describedby"`)
	header.Set("Recorder-From", timestamp{info.From}.String())
	header.Set("Recorder-To", timestamp{info.To}.String())
	header.Set("Recorder-Gaps", strconv.Itoa(len(info.Gaps)))
	header.Set("Recorder-Changes", strconv.Itoa(len(info.Changes)))
}
