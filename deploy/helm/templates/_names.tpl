{{/* At most 52 characters: Kubernetes adds a hash to it for a label of at most 63. */}}
{{- define "recorder.fullname" -}}
{{- $name := ternary .Release.Name (printf "%s-recorder" .Release.Name) (contains "recorder" .Release.Name) }}
{{- .Values.fullnameOverride | default $name | replace "." "-" | trunc 52 | trimSuffix "-" }}
{{- end }}

{{- define "recorder.secretName" -}}
{{ .Values.secretName | default (include "recorder.fullname" .) }}
{{- end }}

{{- define "recorder.selectorLabels" -}}
app.kubernetes.io/name: recorder
app.kubernetes.io/instance: {{ quote .Release.Name }}
{{- end }}

{{/* An object's metadata. Takes root, and optionally labels and a suffix for the name. */}}
{{- define "recorder.metadata" -}}
{{- $labels := include "recorder.selectorLabels" .root | fromYaml }}
{{- $_ := set $labels "app.kubernetes.io/managed-by" .root.Release.Service }}
{{- $_ = set $labels "helm.sh/chart" (printf "%s-%s" .root.Chart.Name .root.Chart.Version | replace "+" "_") -}}
metadata:
  name: {{ print (include "recorder.fullname" .root) (.suffix | default "") | quote }}
  namespace: {{ quote .root.Release.Namespace }}
  labels:
    {{- merge $labels (.labels | default dict) | toYaml | nindent 4 }}
{{- end }}

{{- define "recorder.scheme" -}}
{{ if .Values.http.tlsSecretName }}https{{ else }}http{{ end }}
{{- end }}

{{/* These two give "true" or nothing. Values that an earlier release has kept have no cluster. */}}
{{- define "recorder.hasPeers" -}}
{{ if and (int .Values.replicas) (dig "enabled" true (.Values.cluster | default dict)) }}true{{ end }}
{{- end }}

{{- define "recorder.makesToken" -}}
{{- $cluster := .Values.cluster | default dict -}}
{{ if and (dig "enabled" true $cluster) (not $cluster.tokenSecretKey) }}true{{ end }}
{{- end }}
