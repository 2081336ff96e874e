{{- if .Values.serviceMonitor.enabled -}}
{{- if and .Values.http.tlsSecretName (not .Values.serviceMonitor.tlsConfig) }}
  {{- fail "with http.tlsSecretName, set serviceMonitor.tlsConfig.serverName: Prometheus scrapes pod addresses, which no certificate names" }}
{{- end -}}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
{{ include "recorder.metadata" (dict "root" . "labels" .Values.serviceMonitor.labels) }}
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      {{- include "recorder.selectorLabels" . | nindent 6 }}
    # Or each pod would be scraped through both Services.
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: DoesNotExist}
  endpoints:
    - port: http
      path: /metrics
      scheme: {{ include "recorder.scheme" . }}
      interval: {{ quote .Values.serviceMonitor.interval }}
      {{- with .Values.serviceMonitor.tlsConfig }}
      tlsConfig:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      relabelings:
        # A pod keeps its name and its footage across restarts, but not its address.
        - action: replace
          sourceLabels: [__meta_kubernetes_pod_name]
          targetLabel: instance
{{- end }}
