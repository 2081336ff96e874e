{{/*
A map of values as TOML lines. JSON's strings, numbers and lists are also TOML's, and unlike
toToml or printing, toRawJson writes Helm's floating-point numbers as the integers they were.
*/}}
{{- define "recorder.tomlKeys" -}}
{{- range $key, $value := . }}
{{ $key | replace "SecretKey" "File" | snakecase }} = {{ toRawJson $value }}
{{- end }}
{{- end }}

{{/* Relative file names are found beside config.toml, where the Secrets are mounted too. */}}
{{- define "recorder.config" -}}
[storage]
path = "/var/lib/recorder"
{{- include "recorder.tomlKeys" .Values.storage }}
{{- with .Values.events }}

[events]
{{- include "recorder.tomlKeys" . }}
{{- end }}
{{- with .Values.export }}

[export]
{{- include "recorder.tomlKeys" . }}
{{- end }}

[cluster]
copies = {{ int .Values.copies }}
{{- if include "recorder.hasPeers" . }}
{{- $name := include "recorder.fullname" . }}
peers = [
{{- range until (int .Values.replicas) }}
  "{{ include "recorder.scheme" $ }}://{{ $name }}-{{ . }}.{{ $name }}:{{ int $.Values.http.port }}",
{{- end }}
]
token_file = {{ (.Values.cluster | default dict).tokenSecretKey | default "cluster/token" | toRawJson }}
{{- with (.Values.cluster | default dict).tlsCaSecretKey }}
tls_ca_file = {{ toRawJson . }}
{{- end }}
{{- end }}
{{- with .Values.backup }}

[backup]
{{- if .claimName }}
url = "/backup"
{{- end }}
{{- include "recorder.tomlKeys" (omit . "claimName") }}
{{- end }}

[log]
{{- include "recorder.tomlKeys" .Values.log }}

[http]
listen = ":{{ int .Values.http.port }}"
{{- if .Values.http.tlsSecretName }}
tls_cert_file = "tls/tls.crt"
tls_key_file = "tls/tls.key"
{{- end }}
{{- range .Values.http.users }}

[[http.user]]
{{- include "recorder.tomlKeys" . }}
{{- end }}
{{- range .Values.http.tokens }}

[[http.token]]
{{- include "recorder.tomlKeys" . }}
{{- end }}
{{- range .Values.cameras }}

[[camera]]
{{- include "recorder.tomlKeys" . }}
{{- end }}
{{ end }}

{{/* What the schema cannot say. With replicas at 0 the release is paused, and any placement will do. */}}
{{- define "recorder.validate" -}}
{{- $replicas := int .Values.replicas }}
{{- if and $replicas (gt (int .Values.copies) $replicas) }}
  {{- fail (printf "copies is %d, but replicas is %d: each copy needs a pod" (int .Values.copies) $replicas) }}
{{- end }}
{{- with .Values.backup }}
  {{- if eq (empty .url) (empty .claimName) }}
    {{- fail "backup needs either url, for a bucket, or claimName, for a volume" }}
  {{- end }}
{{- end }}
{{- $seen := dict }}
{{- range $camera := .Values.cameras }}
  {{- if hasKey $seen (lower .name) }}
    {{- fail (printf "two cameras are named %q (letter case aside)" .name) }}
  {{- end }}
  {{- $_ := set $seen (lower .name) true }}
  {{- if and $replicas (gt (int .copies) $replicas) }}
    {{- fail (printf "camera %q has %d copies, but replicas is %d: each copy needs a pod" .name (int .copies) $replicas) }}
  {{- end }}
  {{- range .shards }}
    {{- if and $replicas (ge (int .) $replicas) }}
      {{- fail (printf "camera %q is pinned to shard %d, but the last pod is %d" $camera.name (int .) (sub $replicas 1)) }}
    {{- end }}
  {{- end }}
{{- end }}
{{- $names := list }}
{{- range .Values.cameras }}
  {{- $names = append $names .name }}
{{- end }}
{{- range .Values.cameras }}
  {{- if and .substreamOf (not (has .substreamOf $names)) }}
    {{- fail (printf "camera %q is a sub-stream of %q, but no camera has that name" .name .substreamOf) }}
  {{- end }}
{{- end }}
{{- range $login := concat (.Values.http.users | default list) (.Values.http.tokens | default list) }}
  {{- range .cameras }}
    {{- if not (has . $names) }}
      {{- fail (printf "login %q is limited to %q, but no camera has that name" $login.name .) }}
    {{- end }}
  {{- end }}
{{- end }}
{{- end }}
