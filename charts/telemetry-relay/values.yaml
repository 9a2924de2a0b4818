# No image is published: build the Dockerfile, and push it to your own registry.
image:
  repository: telemetry-relay
  # Default: the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# relay.yaml. It goes into a ConfigMap, so name each secret with its x_file key, such as `token_file: plant-7`.
# A change of it, or of a secret, is reloaded with no restart of the pod.
config:
  auth:
    admin_token_file: admin-token
    read_token_file: read-token

# Files beside relay.yaml, by name. admin-token and read-token are generated unless they are here.
secrets: {}
# A Secret of your own in place of those. It needs admin-token and read-token too.
existingSecret: ""
# More Secrets whose keys become files there, such as a certificate's.
extraSecrets: []
# For x_env keys, and for HTTPS_PROXY.
env: []
envFrom: []

# The volume of a single relay. It outlives `helm uninstall`.
persistence:
  size: 20Gi
  # Default: the cluster's. It must be a block device or a local disk, not NFS.
  storageClassName: ""

# With a bucket, several pods are one relay and need no volume. workerd marks this experimental.
cluster:
  # s3://BUCKET/PREFIX
  bucket: ""
  replicas: 3
  # A Secret with RELAY_CLUSTER_KEY, and the AWS_* variables of the bucket.
  existingSecret: ""
  # Lets only the relay's own pods reach the port between them, whose traffic is not encrypted.
  networkPolicy: true

service:
  type: ClusterIP
  port: 8787
  annotations: {}

# These two need the Prometheus Operator. Give them the labels that your Prometheus selects.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 30s
  # For a relay with tls_server_config.
  tlsConfig: {}
prometheusRule:
  enabled: false
  labels: {}

resources:
  requests: { cpu: 250m, memory: 512Mi }
# On OpenShift, set runAsUser, runAsGroup and fsGroup to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }
serviceAccountName: ""
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
