# Sets every value. It is only rendered and loaded, never run.
image: {repository: registry.example/recorder, tag: "1.20", pullPolicy: Always}
imagePullSecrets: [{name: pull}]
secretName: cameras
replicas: 3
copies: 2
cameras:
  - name: front-door
    url: rtsps://camera.example/stream?channel=1&subtype=0
    username: admin
    passwordSecretKey: front-door
    transport: tcp
    audio: false
    stallTimeout: 7s
    format: fmp4
    segmentDuration: 1m
    maxAge: 14d
    maxSize: 500 GB
    tlsCaSecretKey: ca.pem
    copies: 3
    title: 'Front "Door" & <gate>'
    onvif: http://camera.example:8000
    onvifUsername: events
    onvifPasswordSecretKey: front-door-onvif
    quietMaxAge: 5m
    schedule: [Mon 18:00-07:00, Sat-Sun]
  - name: "123"
    url: rtsp://camera.example/2
    transport: multicast
    multicastInterface: eth1
    audioCodec: alaw
    audioRate: 16000
    shards: [0, 2]
  - name: "no"
    url: rtsps://camera.example/3
    transport: http
    tlsMinVersion: "1.0"
    tlsFingerprint: "1111111111111111111111111111111111111111111111111111111111111111"
  - name: pushed
    url: pushed.sdp
    substreamOf: front-door
    schedule: Tue
timeZone: America/Argentina/Buenos_Aires
events: {before: 3s, after: 1m}
export: {signingKeySecretKey: signing-key}
storage: {format: raw, segmentDuration: 10m, syncInterval: 2s, maxAge: 30d, maxSize: 1.5TiB, minFree: 5%, quietMaxAge: 2d}
persistence: {size: 2Ti, storageClassName: local, accessMode: ReadWriteOncePod}
http:
  port: 8443
  users: [{name: guard, passwordHashSecretKey: guard, role: admin}]
  tokens: [{name: backup, tokenSecretKey: backup, role: sensor, cameras: [front-door, "123"]}]
  tlsSecretName: certificate
log: {level: debug}
backup: {claimName: nas, what: holds} # backup_test.go sets those of a bucket, which exclude claimName
resources:
  limits: {memory: 2000000000}
terminationGracePeriodSeconds: 1000000
podSecurityContext: {runAsUser: 1000000, runAsGroup: 1000000, fsGroup: 1000000}
hostNetwork: true
topologyKey: topology.kubernetes.io/zone
nodeSelector: {disk: "true"}
tolerations: [{key: cameras, operator: Exists, effect: NoExecute, tolerationSeconds: 1000000}]
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms: [{matchExpressions: [{key: site, operator: Exists}]}]
priorityClassName: high
podLabels: {team: "007", app.kubernetes.io/name: must-not-win}
podAnnotations: {note: "{{ text }}"}
podDisruptionBudget: {maxUnavailable: 2}
serviceMonitor: {enabled: true, labels: {release: monitoring}, interval: 15s, tlsConfig: {serverName: recorder.example}}
prometheusRule: {enabled: true, labels: {release: monitoring}}
dashboard: {enabled: true}
networkPolicy:
  enabled: true
  from: [{namespaceSelector: {matchLabels: {name: monitoring}}}]
  to: [{ipBlock: {cidr: 192.0.2.0/24}}]
fullnameOverride: nvr
ingress: {enabled: true, host: cameras.example, className: nginx, tlsSecretName: public, annotations: {example.com/buffering: "off"}}
service: {type: NodePort}
