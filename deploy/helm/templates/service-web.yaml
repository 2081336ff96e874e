{{- /* Any pod answers for all cameras, so a request may go to any. */ -}}
{{- if include "recorder.hasPeers" . -}}
{{- $service := .Values.service | default dict -}}
apiVersion: v1
kind: Service
{{ include "recorder.metadata" (dict "root" . "suffix" "-web" "labels" (dict "app.kubernetes.io/component" "web")) }}
spec:
  type: {{ $service.type | default "ClusterIP" }}
  selector:
    {{- include "recorder.selectorLabels" . | nindent 4 }}
  ports:
    - name: http
      port: {{ int .Values.http.port }}
      targetPort: http
      appProtocol: {{ include "recorder.scheme" . }}
{{- end }}
