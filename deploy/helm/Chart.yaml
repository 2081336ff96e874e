apiVersion: v2
name: recorder
description: Records RTSP cameras to disk, shared out over the pods of a StatefulSet
type: application
version: 0.1.0
appVersion: "0.1.0"
kubeVersion: ">=1.27.0-0"
