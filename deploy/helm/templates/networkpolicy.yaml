{{- if .Values.networkPolicy.enabled -}}
{{- $cameras := .Values.networkPolicy.to -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
{{ include "recorder.metadata" (dict "root" .) }}
spec:
  podSelector:
    matchLabels:
      {{- include "recorder.selectorLabels" . | nindent 6 }}
  policyTypes: [Ingress{{ if $cameras }}, Egress{{ end }}]
  ingress:
    - from:
        {{- .Values.networkPolicy.from | default (list (dict "podSelector" dict)) | toYaml | nindent 8 }}
      ports:
        - {protocol: TCP, port: http}
  {{- if $cameras }}
    # RTP over UDP comes from the camera unasked.
    - from:
        {{- toYaml $cameras | nindent 8 }}
      ports:
        - {protocol: UDP}
  egress:
    - to:
        {{- toYaml $cameras | nindent 8 }}
    - ports:
        - {protocol: UDP, port: 53}
        - {protocol: TCP, port: 53}
  {{- end }}
{{- end }}
