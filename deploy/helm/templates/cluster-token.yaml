{{- if include "recorder.makesToken" . -}}
{{- $existing := lookup "v1" "Secret" .Release.Namespace (print (include "recorder.fullname" .) "-cluster") -}}
apiVersion: v1
kind: Secret
{{ include "recorder.metadata" (dict "root" . "suffix" "-cluster") }}
data:
  # An upgrade keeps the token, since a new one logs everyone out.
  token: {{ dig "data" "token" (randAlphaNum 43 | b64enc) $existing | quote }}
{{- end }}
