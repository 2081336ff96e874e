{{- $ingress := .Values.ingress | default dict -}}
{{- if and $ingress.enabled (int .Values.replicas) -}}
{{- if not (include "recorder.hasPeers" .) }}
  {{- fail "ingress needs cluster.enabled, or each pod would show only its own cameras" }}
{{- end -}}
{{- if not (or .Values.http.users .Values.http.tokens) }}
  {{- fail "ingress needs a login in http.users or http.tokens, or every request would be refused" }}
{{- end -}}
apiVersion: networking.k8s.io/v1
kind: Ingress
{{ include "recorder.metadata" (dict "root" .) }}
  {{- with $ingress.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- with $ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with $ingress.tlsSecretName }}
  tls:
    - hosts: [{{ quote $ingress.host }}]
      secretName: {{ quote . }}
  {{- end }}
  rules:
    - host: {{ required "ingress.host is needed" $ingress.host | quote }}
      http:
        # The page and the API only. The metrics need no login, and name the cameras.
        paths:
          {{- range $path, $type := dict "/" "Exact" "/assets" "Prefix" "/api" "Prefix" }}
          - path: {{ $path }}
            pathType: {{ $type }}
            backend:
              service:
                name: {{ print (include "recorder.fullname" $) "-web" | quote }}
                port: {name: http}
          {{- end }}
{{- end }}
