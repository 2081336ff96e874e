# scripts/package runs nfpm on this file from the root of the tree, and sets the variables.
name: recorder
version: ${VERSION}
arch: ${DEB_ARCH}
section: video
priority: optional
maintainer: recorder maintainers
description: |-
  RTSP camera recorder
  Records IP cameras to disk without transcoding, deletes the oldest footage,
  and serves a timeline page, an HTTP API and Prometheus metrics.
depends:
  - systemd (>= 252)
  - init-system-helpers
recommends:
  - ca-certificates
umask: 0o022

# /var/lib/recorder is systemd's to create. Were it listed here, dpkg would treat it as its own.
contents:
  - src: ${STAGE}/recorder
    dst: /usr/bin/recorder
    expand: true
  - src: deploy/systemd/recorder.service
    dst: /lib/systemd/system/recorder.service
  - src: deploy/systemd/sysusers.conf
    dst: /usr/lib/sysusers.d/recorder.conf
  - src: deploy/systemd/tmpfiles.conf
    dst: /usr/lib/tmpfiles.d/recorder.conf
  # Not config.example.toml: each change to a conffile makes an upgrade stop and ask.
  - src: deploy/systemd/config.toml
    dst: /etc/recorder/config.toml
    type: config|noreplace
  - src: ${STAGE}/doc
    dst: /usr/share/doc/recorder
    type: tree
    expand: true

scripts:
  postinstall: deploy/deb/postinst
  preremove: deploy/deb/prerm
  postremove: deploy/deb/postrm
