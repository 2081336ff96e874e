{{- include "recorder.validate" . -}}
apiVersion: v1
kind: ConfigMap
{{ include "recorder.metadata" (dict "root" .) }}
data:
  config.toml: |
    {{- include "recorder.config" . | trim | nindent 4 }}
