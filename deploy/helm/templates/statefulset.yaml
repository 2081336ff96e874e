{{- /* Nothing here may depend on cameras, users or tokens: a change to the pod template restarts every pod. */ -}}
{{- $scheme := include "recorder.scheme" . | upper -}}
{{- $backupClaim := (.Values.backup | default dict).claimName -}}
apiVersion: apps/v1
kind: StatefulSet
{{ include "recorder.metadata" (dict "root" .) }}
spec:
  serviceName: {{ include "recorder.fullname" . | quote }}
  replicas: {{ int .Values.replicas }}
  # One pod that cannot start must not keep the others from recording.
  podManagementPolicy: Parallel
  # A restarted pod must reach its cameras before the holder of their other copy goes down. /readyz sees to that,
  # since older Kubernetes ignores this margin for parallel pods.
  minReadySeconds: 15
  selector:
    matchLabels:
      {{- include "recorder.selectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "recorder.selectorLabels" . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ int .Values.terminationGracePeriodSeconds }}
      securityContext:
        {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- if .Values.hostNetwork }}
      hostNetwork: true
      dnsPolicy: ClusterFirstWithHostNet
      {{- end }}
      {{- range $key, $value := pick .Values "affinity" "imagePullSecrets" "nodeSelector" "priorityClassName" "tolerations" }}
      {{- if $value }}
      {{- dict $key $value | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: {{ quote .Values.topologyKey }}
          whenUnsatisfiable: {{ gt (int .Values.copies) 1 | ternary "DoNotSchedule" "ScheduleAnyway" }}
          nodeTaintsPolicy: Honor
          labelSelector:
            matchLabels:
              {{- include "recorder.selectorLabels" . | nindent 14 }}
      containers:
        - name: recorder
          image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - run
            - --config=/etc/recorder/config.toml
            - --shard=$(POD_NAME)/{{ max 1 (int .Values.replicas) }}
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            {{- with .Values.timeZone }}
            - name: TZ
              value: {{ quote . }}
            {{- end }}
          ports:
            - name: http
              containerPort: {{ int .Values.http.port }}
          livenessProbe:
            httpGet: {path: /healthz, port: http, scheme: {{ $scheme }}}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http, scheme: {{ $scheme }}}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            - name: config
              mountPath: /etc/recorder
              readOnly: true
            - name: footage
              mountPath: /var/lib/recorder
            {{- if $backupClaim }}
            - name: backup
              mountPath: /backup
            {{- end }}
      volumes:
        # One volume, so that the kubelet swaps in a new camera and its password together.
        - name: config
          projected:
            defaultMode: 288 # 0440
            sources:
              - secret:
                  name: {{ include "recorder.secretName" . | quote }}
                  optional: true
              {{- with .Values.http.tlsSecretName }}
              - secret:
                  name: {{ quote . }}
                  items:
                    - {key: tls.crt, path: tls/tls.crt}
                    - {key: tls.key, path: tls/tls.key}
              {{- end }}
              {{- if include "recorder.makesToken" . }}
              - secret:
                  name: {{ print (include "recorder.fullname" .) "-cluster" | quote }}
                  items:
                    - {key: token, path: cluster/token}
              {{- end }}
              - configMap:
                  name: {{ include "recorder.fullname" . | quote }}
        {{- with $backupClaim }}
        - name: backup
          persistentVolumeClaim:
            claimName: {{ quote . }}
        {{- end }}
  volumeClaimTemplates:
    - metadata:
        name: footage
      spec:
        accessModes: [{{ .Values.persistence.accessMode }}]
        {{- with .Values.persistence.storageClassName }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests:
            storage: {{ quote .Values.persistence.size }}
