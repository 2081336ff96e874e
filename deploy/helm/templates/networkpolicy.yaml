{{- if .Values.networkPolicy.enabled -}}
{{- $cameras := .Values.networkPolicy.to -}}
{{- $hasPeers := and (include "recorder.hasPeers" .) (gt (int .Values.replicas) 1) -}}
{{- $peers := list (dict "podSelector" (dict "matchLabels" (include "recorder.selectorLabels" . | fromYaml))) -}}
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
  {{- if $hasPeers }}
    - from:
        {{- toYaml $peers | nindent 8 }}
      ports:
        - {protocol: TCP, port: http}
  {{- end }}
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
    {{- if $hasPeers }}
    - to:
        {{- toYaml $peers | nindent 8 }}
      ports:
        - {protocol: TCP, port: http}
    {{- end }}
  {{- end }}
{{- end }}
