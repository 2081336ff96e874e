package web

import (
	"archive/zip"
	"bufio"
	"crypto/sha256"
	"io"
	"mime"
	"net/http"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/evidence"
	"github.com/recorder/recorder/internal/logging"
	"github.com/recorder/recorder/pkg/export"
)

// SetExport replaces the key with which manifests are signed.
func (s *Server) SetExport(settings config.Export) { s.export.Store(&settings) }

// serveEvidence sends a clip, its manifest and the signature in one archive. Two requests could not be sure of
// the same clip, since the open segment grows and retention deletes.
func (s *Server) serveEvidence(w http.ResponseWriter, r request) error {
	if _, err := r.query("from", "to", "subtitles"); err != nil { // playback has other limits and rights
		return err
	}
	return s.withClip(r, s.limits.downloads, func(order clipOrder, clip *export.Clip) {
		info, name := clip.Info(), clipName(order, clip)
		w.Header().Set("Content-Type", "application/zip")
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": strings.TrimSuffix(name, ".mp4") + ".zip"}))
		if r.Method == http.MethodHead {
			return
		}
		s.audit(r, "download", logging.Footage(order.camera, info.From, info.To), zap.Bool("manifest", true))
		sender := s.newSender(w, r, order.pool)
		err := s.writeEvidence(chunkWriter{sender}, evidence.Export{
			Clip: clip, FileName: name, Camera: order.camera, Title: r.labels[order.camera].title, From: order.from, To: order.to,
			Events: evidence.ReadEvents(r.Context(), s.footage.Load(), r.labels.mainOf(order.camera), order.from, order.to),
			By:     evidence.Exporter{By: r.who(), Client: r.RemoteAddr, ForwardedFor: forwardedFor(r.Request)},
		})
		if sender.failure == nil && r.Context().Err() == nil {
			sender.failure = err
		}
		s.logClipTrouble(r, order, clip, sender.failure)
		if err != nil {
			panic(http.ErrAbortHandler) // the length is not known beforehand, so only a broken connection tells the client
		}
	})
}

func (s *Server) writeEvidence(out io.Writer, facts evidence.Export) error {
	buffered := bufio.NewWriterSize(out, chunkBytes)
	archive, checksum := zip.NewWriter(buffered), sha256.New()
	add := func(name string) (io.Writer, error) {
		return archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store, Modified: time.Now()})
	}
	file, err := add(facts.FileName)
	if err != nil {
		return err
	}
	if _, err := io.Copy(io.MultiWriter(file, checksum), facts.Clip); err != nil {
		return err
	}
	facts.SHA256 = checksum.Sum(nil)
	documents, err := facts.Documents(s.export.Load().SigningKey)
	if err != nil {
		return err
	}
	for _, document := range documents {
		if file, err = add(facts.FileName + document.Suffix); err == nil {
			_, err = file.Write(document.Content)
		}
		if err != nil {
			return err
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return buffered.Flush()
}

// chunkWriter puts whatever is written under the limits of a clipSender.
type chunkWriter struct{ sender *clipSender }

func (w chunkWriter) Write(data []byte) (written int, err error) {
	for ; written < len(data); written += chunkBytes {
		if err := w.sender.send(data[written:min(written+chunkBytes, len(data))]); err != nil {
			return written, err
		}
	}
	return len(data), nil
}
