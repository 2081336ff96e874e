# cameras, storage, events, http and log take the keys of config.example.toml, in camelCase.
# Where the config file has `..._file`, the values have `...SecretKey`: a key of the Secret below.

# No image is published: build the Dockerfile, push it, and name it here.
image:
  repository: recorder
  tag: "" # default: the chart's appVersion
  pullPolicy: IfNotPresent
imagePullSecrets: []

# Editing this list restarts no pod.
cameras: []
#  - name: front-door
#    url: rtsp://camera.example/stream1
#    username: admin
#    passwordSecretKey: front-door
#    maxAge: 14d
#    shards: [0] # pins it to pod 0
#    title: Front Door
#    onvif: http://camera.example # with onvifUsername and onvifPasswordSecretKey if the login differs
#    quietMaxAge: 2d
#    schedule: ["Mon-Fri 18:00-07:00", "Sat-Sun"]
#  - name: front-door-sub
#    url: rtsp://camera.example/stream2
#    substreamOf: front-door

# The zone of the schedules, such as Europe/Berlin. Changing it restarts the pods. Default: UTC.
timeZone: ""

# The Secret, made by you, that holds passwords, password hashes, tokens, CA files and .sdp files.
# It need not exist until a key of it is used. Default: the StatefulSet's name.
secretName: ""

# Pods. Each records its share of the cameras to its own volume.
replicas: 1
# The number of pods that record each camera.
copies: 1

# Joins the pods, so that each answers for all cameras and a login works on all.
cluster:
  enabled: true
  # A key of the Secret that holds a token from `recorder new-token`. Default: the chart makes one, in the Secret NAME-cluster.
  # Set it if the chart is rendered away from the cluster, as by Argo CD, since each rendering would make a new one.
  tokenSecretKey: ""
  tlsCaSecretKey: "" # only needed while pods have different certificates

# The Service NAME-web, which leads to any pod.
service:
  type: ClusterIP

# Publishes the page and the API through that Service.
ingress:
  enabled: false
  host: ""
  className: ""
  tlsSecretName: ""
  annotations: {}

storage: {}
#  maxAge: 30d
#  minFree: 5%

events: {}
#  before: 10s
#  after: 20s

export: {}
#  signingKeySecretKey: signing-key # an OpenSSH private key without a passphrase, which signs manifests

persistence:
  size: 100Gi # for each pod
  storageClassName: "" # default: the cluster's default class
  accessMode: ReadWriteOnce

# A copy of the footage in a bucket, with the keys of [backup] in camelCase.
backup: {}
#  url: s3://bucket/prefix
#  endpoint: https://s3.example
#  accessKey: AKIA...
#  secretKeySecretKey: s3 # the key of the Secret that holds the bucket's secret key
#  tailInterval: 10s
#  maxRate: 20 Mbit/s # for each pod
# Or, in place of the first four, a claim that you made. With several pods it must be ReadWriteMany.
#  claimName: nas

http:
  port: 9780
  # Until there is a user or a token, the page and the API answer 403.
  users: []
  #  - name: guard
  #    passwordHashSecretKey: guard # from `recorder hash-password`
  #    role: viewer # or operator (the default), admin or sensor; also for a token
  #    cameras: [front-door] # default: all
  tokens: []
  #  - name: backup
  #    tokenSecretKey: backup # from `recorder new-token`
  # A Secret of type kubernetes.io/tls. Setting it turns the port to HTTPS.
  tlsSecretName: ""

log:
  level: info

resources:
  requests:
    cpu: 100m
    memory: 128Mi
  # No CPU limit: a throttled recorder falls behind its cameras.
  limits:
    memory: 1Gi

terminationGracePeriodSeconds: 30

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  # Otherwise each start waits for a chown of all the footage.
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile:
    type: RuntimeDefault

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

# Multicast needs the node's network, and so does UDP where the cluster masquerades pods' addresses.
hostNetwork: false

# Pods spread evenly over the values of this node label: strictly when copies is above 1, else where they can.
topologyKey: kubernetes.io/hostname
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
podLabels: {}
podAnnotations: {}

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1 # keep it below copies, and a drain loses no footage

# These two need the Prometheus Operator's CRDs; labels are what your Prometheus selects them by.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 30s
  tlsConfig: {} # with http.tlsSecretName: the certificate's serverName and ca
prometheusRule:
  enabled: false
  labels: {}

# A ConfigMap for Grafana's dashboard sidecar.
dashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"

networkPolicy:
  enabled: false
  from: [] # peers that may reach the HTTP port; default: the pods of this namespace
  to: [] # peers that the pods may reach besides DNS, that is, the cameras and the backup's endpoint; default: any

fullnameOverride: ""
