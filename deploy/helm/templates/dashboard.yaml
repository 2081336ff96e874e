{{- if .Values.dashboard.enabled -}}
apiVersion: v1
kind: ConfigMap
{{ include "recorder.metadata" (dict "root" . "labels" .Values.dashboard.labels "suffix" "-dashboard") }}
data:
  recorder.json: |
    {{- .Files.Get "files/dashboard.json" | trim | nindent 4 }}
{{- end }}
