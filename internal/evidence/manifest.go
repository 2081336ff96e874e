// Package evidence describes an exported clip in a manifest, and signs that so that ssh-keygen can check it.
// docs/evidence.md explains each field, and what a manifest proves.
package evidence

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/hiddeco/sshsig"
	"golang.org/x/crypto/ssh"

	"github.com/recorder/recorder/internal/status"
	"github.com/recorder/recorder/internal/version"
	"github.com/recorder/recorder/pkg/export"
)

const (
	// formatVersion changes when a field is removed or changes its meaning.
	formatVersion = 1

	// namespace keeps a signature from passing for one that the same key made for another purpose.
	namespace = "recorder-export"
)

// These follow the name of the clip's file.
const (
	ManifestSuffix  = ".json"
	SignatureSuffix = ".json.sig"
)

// Export is what the caller knows of an export.
type Export struct {
	// Clip must have been read to its end, since that can find damage. SHA256 is of the bytes that were read.
	Clip     *export.Clip
	SHA256   []byte
	FileName string

	Camera, Title string

	// From and To are what was asked for.
	From, To time.Time

	Events Events
	By     Exporter
}

// Exporter is who asked for an export, with the fields of an audit line.
type Exporter struct {
	By           string `json:"by"`
	Client       string `json:"client"`
	ForwardedFor string `json:"forwarded_for,omitempty"`
	SudoUser     string `json:"sudo_user,omitempty"`
	SSHFrom      string `json:"ssh_from,omitempty"`
}

type manifest struct {
	Format        string `json:"format"`
	FormatVersion int    `json:"format_version"`
	Clip          struct {
		File            string  `json:"file"`
		Bytes           int64   `json:"bytes"`
		SHA256          string  `json:"sha256"`
		DurationSeconds float64 `json:"duration_seconds"`
		CameraSigned    bool    `json:"camera_signed"`
	} `json:"clip"`
	Camera struct {
		Name  string `json:"name"`
		Title string `json:"title,omitempty"`
	} `json:"camera"`
	Requested     period   `json:"requested"`
	Actual        period   `json:"actual"`
	Contained     period   `json:"contained"`
	CutShort      bool     `json:"cut_short"`
	Gaps          []gap    `json:"gaps"`
	Damage        []remark `json:"damage"`
	Changes       []remark `json:"changes"`
	FromElsewhere []origin `json:"from_elsewhere"`
	Events        []event  `json:"events"`
	EventProblems []string `json:"event_problems"`
	Clock         struct {
		AtExport    clockState `json:"at_export"`
		AtRecording clockState `json:"at_recording"`
	} `json:"clock"`
	Recorder struct {
		Version string `json:"version"`
		Host    string `json:"host"`
	} `json:"recorder"`
	Exported struct {
		At moment `json:"at"`
		Exporter
	} `json:"exported"`
	SigningKey string `json:"signing_key,omitempty"`
}

type moment struct {
	UTC   string `json:"utc"`
	Local string `json:"local"`
}

func newMoment(t time.Time) moment {
	return moment{t.UTC().Format("2006-01-02T15:04:05.000Z"), t.Local().Format("2006-01-02T15:04:05.000-07:00")}
}

type period struct {
	From moment `json:"from"`
	To   moment `json:"to"`
}

func newPeriod(from, to time.Time) period { return period{newMoment(from), newMoment(to)} }

type gap struct {
	period
	Reason      string `json:"reason"`
	Explanation string `json:"explanation"`
}

type remark struct {
	At   moment `json:"at"`
	Text string `json:"text"`
}

type origin struct {
	period
	Source string `json:"source"`
}

type event struct {
	period
	Kind   string `json:"kind"`
	Source string `json:"source"`
	Note   string `json:"note,omitempty"`
}

// Document is a file that goes with a clip.
type Document struct {
	// Suffix follows the name of the clip's file.
	Suffix  string
	Content []byte
}

// Documents returns the manifest and, unless key is nil, its signature.
func (e Export) Documents(key ssh.Signer) ([]Document, error) {
	m := e.manifest()
	if key != nil {
		m.SigningKey = ssh.FingerprintSHA256(key.PublicKey())
	}
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false) // people read it
	if err := encoder.Encode(m); err != nil {
		return nil, fmt.Errorf("writing the manifest: %w", err)
	}
	documents := []Document{{ManifestSuffix, text.Bytes()}}
	if key == nil {
		return documents, nil
	}
	signature, err := sshsig.Sign(bytes.NewReader(text.Bytes()), key, sshsig.HashSHA512, namespace)
	if err != nil {
		return nil, fmt.Errorf("signing the manifest: %w", err)
	}
	return append(documents, Document{SignatureSuffix, sshsig.Armor(signature)}), nil
}

func (e Export) manifest() manifest {
	info := e.Clip.Info()
	m := manifest{
		Format: namespace, FormatVersion: formatVersion, CutShort: info.Cut,
		Requested: newPeriod(e.From, e.To), Actual: newPeriod(info.From, info.To), Contained: newPeriod(info.ContentFrom, info.ContentTo),
		// An empty list says that there are none, which null would not.
		Gaps: []gap{}, Damage: []remark{}, Changes: []remark{}, FromElsewhere: []origin{}, Events: []event{},
		EventProblems: append([]string{}, e.Events.problems...),
	}
	m.Clip.File, m.Clip.Bytes, m.Clip.SHA256 = e.FileName, e.Clip.Size(), hex.EncodeToString(e.SHA256)
	m.Clip.DurationSeconds, m.Clip.CameraSigned = info.Duration.Round(time.Millisecond).Seconds(), info.CameraSigned
	m.Camera.Name, m.Camera.Title = e.Camera, e.Title
	for _, g := range info.Gaps {
		m.Gaps = append(m.Gaps, gap{newPeriod(g.Start, g.End), g.Reason, status.ExplainGap(g.Reason)})
	}
	changes := slices.Concat(info.Changes, e.Clip.Damage())
	slices.SortStableFunc(changes, func(a, b export.Change) int { return a.At.Compare(b.At) })
	for _, change := range changes {
		list := &m.Changes
		if change.Damage {
			list = &m.Damage
		}
		*list = append(*list, remark{newMoment(change.At), change.Text})
	}
	for _, o := range e.Clip.Origins() {
		m.FromElsewhere = append(m.FromElsewhere, origin{newPeriod(o.From, o.To), o.Source})
	}
	for _, found := range e.Events.list {
		m.Events = append(m.Events, event{newPeriod(found.From, found.To), found.Kind, found.Source, found.Note})
	}
	m.Clock.AtExport = readClock()
	m.Clock.AtRecording = unknownClock("footage does not record whether the clock was synchronised")
	m.Recorder.Version = version.String()
	m.Recorder.Host, _ = os.Hostname() // empty if it has none
	m.Exported.At, m.Exported.Exporter = newMoment(time.Now()), e.By
	return m
}
