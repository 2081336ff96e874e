{{- /* Headless: it gives each pod the name by which its peers find it. */ -}}
apiVersion: v1
kind: Service
{{ include "recorder.metadata" (dict "root" .) }}
spec:
  clusterIP: None
  # A pod that is not ready still has footage, and must get the holds that it has missed.
  publishNotReadyAddresses: true
  selector:
    {{- include "recorder.selectorLabels" . | nindent 4 }}
  ports:
    - name: http
      port: {{ int .Values.http.port }}
      targetPort: http
      appProtocol: {{ include "recorder.scheme" . }}
