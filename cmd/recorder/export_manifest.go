package main

import (
	"cmp"
	"context"
	"hash"
	"io"
	"path/filepath"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/recorder/recorder/internal/config"
	"github.com/recorder/recorder/internal/evidence"
	"github.com/recorder/recorder/pkg/export"
)

func (c exportCommand) options() export.Options {
	if c.Subtitles {
		return export.Options{Subtitles: time.Local}
	}
	return export.Options{}
}

// signingKey is nil unless a manifest is to be signed. A clip alone needs no right to read the key.
func (c exportCommand) signingKey(settings *config.Config) (ssh.Signer, error) {
	if !c.Manifest {
		return nil, nil
	}
	return settings.SigningKey()
}

// createWithManifest makes the clip, its manifest and the signature, or none of them. Write also feeds checksum.
func (c exportCommand) createWithManifest(
	ctx context.Context, stored footage, facts evidence.Export, key ssh.Signer, write func(io.Writer) error, checksum hash.Hash,
) error {
	camera := stored.configured(facts.Camera)
	facts.FileName, facts.Title, facts.By = filepath.Base(c.Output), camera.Title, invoker()
	var documents []evidence.Document
	document := func(number int) func(io.Writer) error {
		return func(out io.Writer) error {
			_, err := out.Write(documents[number].Content)
			return err
		}
	}
	files := []wholeFile{
		{c.Output, func(out io.Writer) (err error) {
			facts.Events = evidence.ReadEvents(ctx, stored.all, cmp.Or(camera.SubstreamOf, facts.Camera), facts.From, facts.To)
			if err = write(out); err == nil {
				facts.SHA256 = checksum.Sum(nil)
				documents, err = facts.Documents(key)
			}
			return err
		}},
		{c.Output + evidence.ManifestSuffix, document(0)},
	}
	if key != nil {
		files = append(files, wholeFile{c.Output + evidence.SignatureSuffix, document(1)})
	}
	return createAll(files...)
}

func (c exportCommand) addManifestRows(rows *table, key ssh.Signer) {
	switch {
	case key != nil:
		rows.row("Manifest", c.Output+evidence.ManifestSuffix)
		rows.row("Signature", c.Output+evidence.SignatureSuffix+" (key "+ssh.FingerprintSHA256(key.PublicKey())+")")
	case c.Manifest:
		rows.row("Manifest", c.Output+evidence.ManifestSuffix+" (not signed: export.signing_key_file is not set)")
	}
}

// addExportRows shows the key's fingerprint if the key was read.
func addExportRows(rows *table, settings config.Export) {
	switch {
	case settings.SigningKey != nil:
		rows.row("Exports signed by", ssh.FingerprintSHA256(settings.SigningKey.PublicKey()))
	case settings.SigningKeyFile != "":
		rows.row("Exports signed by", "a key that was not read")
	}
}
