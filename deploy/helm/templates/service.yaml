{{- /* Headless: each pod has its own footage, so a request must choose its pod. */ -}}
apiVersion: v1
kind: Service
{{ include "recorder.metadata" (dict "root" .) }}
spec:
  clusterIP: None
  selector:
    {{- include "recorder.selectorLabels" . | nindent 4 }}
  ports:
    - name: http
      port: {{ int .Values.http.port }}
      targetPort: http
      appProtocol: {{ include "recorder.scheme" . }}
