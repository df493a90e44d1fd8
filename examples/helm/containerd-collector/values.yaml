image:
  # Build it from the Dockerfile, and push it to your own registry.
  repository: registry.example/containerd-collector
  tag: "" # empty: the chart's appVersion
  digest: "" # sha256:..., which then decides
  pullPolicy: IfNotPresent
imagePullSecrets: []

fullnameOverride: "" # empty: the objects are named after the release
commonLabels: {} # on every object and pod, and in no selector

# Each failing workload becomes an alert, with its reason and a link to the page. The exporter's other keys, such as
# tls and severity, go under config.exporters.alertmanager.
alertmanager:
  endpoint: "" # such as http://alertmanager.monitoring:9093; for several instances, a list with each one's own address

# The page. It reads the config's first ClickHouse, and has no access to the node or the API server.
ui:
  enabled: false
  # Where people open it, for the links in alerts. Empty: the Ingress, or else kubectl port-forward on localhost:8080.
  url: ""
  # A Secret with the key `token`. Without one the chart makes a token, and `helm template` a new one each time.
  existingSecret: ""
  # Merged over that exporter, as for a read-only username and password.
  clickhouse: {}
  # A Secret that the page gets in place of the collectors' secretName and extraEnvFrom, with that user's CLICKHOUSE_PASSWORD.
  secretName: ""
  service:
    type: ClusterIP # with any other, set url too
    annotations: {}
  ingress:
    enabled: false
    host: ""
    className: ""
    tlsSecretName: "" # without TLS, the token and pods' last lines cross the network in clear
    annotations: {}
  resources: {} # empty: requests of 20m and 128Mi, and a limit of 512Mi
  nodeSelector: {} # empty: as below
  tolerations: []
  podAnnotations: {}
  securityContext: {} # merged over the chart's own: the user 65532, with a read-only root and no capabilities

# Give one if several clusters write to the same tables. It goes on every record, as k8s.cluster.name.
clusterName: ""

containerd:
  # Its folder is mounted, because the daemon makes a new socket at each start.
  socket: /run/containerd/containerd.sock

# true adds each OOM kill's victim, and whose limit it was. Kubernetes gives the kernel's log only to a privileged
# container, so this lifts every restriction that the pod otherwise has.
kernelLog: false

# How many of a failed container's last log lines go on its failure record, with the error in them, up to 200. Logs can
# hold secrets. More than 0 mounts the folder below read-only.
failureLogLines: 0
podLogsDir: /var/log/pods

# The chart makes service accounts that may read pods and Events in the whole cluster. A pod shows its environment to
# whoever may read it, though the collector keeps none. Name an account of your own, and the chart makes none.
# For no access at all, set config.receivers.containerd.kubernetes to "off".
serviceAccountName: ""

# One replica that tells what no node sees, such as a pod that cannot be scheduled. It has the nodes' config.
cluster:
  enabled: true
  # A PersistentVolumeClaim for its queue and state. Without one they are on its node, and stay behind if it moves.
  existingClaim: ""
  resources: {} # empty: requests of 50m and 160Mi, and a limit of 512Mi
  nodeSelector: {} # empty: as below
  tolerations: []

# On the node, so that the queue outlives the pod.
dataDir: /var/lib/containerd-collector

# An existing Secret. Each of its keys becomes an environment variable, for ${env:KEY} in the config, and a file, for
# ${file:/etc/containerd-collector-secret/KEY}. Only the file follows a change of the Secret, so the chart turns the
# password below into that form. The pod waits for the Secret only if the config needs it.
secretName: containerd-collector

# As a container's env and envFrom: for HTTPS_PROXY, for example.
extraEnv: []
extraEnvFrom: []

shutdownTimeoutSeconds: 10

# Or the type OnDelete. There can be no surge, since two pods on a node cannot share the data directory.
updateStrategy:
  type: RollingUpdate
  rollingUpdate: { maxUnavailable: 10% }

# From the benchmark: see docs/sizing.md. A CPU limit would only make a burst wait in containerd's memory.
resources:
  requests: { cpu: 50m, memory: 128Mi }
  limits: { memory: 256Mi }

tolerations:
  - operator: Exists
nodeSelector:
  kubernetes.io/os: linux
affinity: {}

# With any other class, or with "" for none, the collector is among the first that a node's OOM kills.
priorityClassName: system-node-critical
# GKE admits a system class only in a namespace that has a quota for it. true makes one, and auto does so on GKE.
resourceQuota: auto

# The ports in the config must then be free on the node.
hostNetwork: false
dnsPolicy: "" # empty: ClusterFirstWithHostNet with hostNetwork, so that a Service's name still resolves

podLabels: {}
podAnnotations:
  prometheus.io/scrape: "true"
  prometheus.io/port: "8888"

# For the Prometheus operator. Its targets get the node's name as their node and instance labels.
podMonitor:
  enabled: false
  labels: {} # those that your Prometheus selects, such as release: kube-prometheus-stack
  interval: ""
  scrapeTimeout: ""
  relabelings: []
  metricRelabelings: []

# The alert rules, which need those metrics. With Alertmanager's address above, the rules on workloads are left out.
prometheusRule:
  enabled: false
  labels: {} # as for the PodMonitor

podSecurityContext: {}
# Merged over the chart's own: root, with a read-only root, no capabilities and the runtime's seccomp profile.
# Where SELinux is enforced, add seLinuxOptions: { type: spc_t }.
securityContext: {}

# Merged over the chart's own, which ask for / and /ready. enabled: false removes one.
livenessProbe: {}
readinessProbe: {}
# There is none unless you set a key here. It then asks for / too.
startupProbe: {}

# For certificates, for example. A mount with a subPath never sees a renewal.
extraVolumes: []
extraVolumeMounts: []

# The collector's config. Helm merges your values into it; set a key to null to remove it.
config:
  receivers:
    containerd:
      node_id: ${env:NODE_NAME}
      failures: true
  processors:
    batch:
      timeout: 10s
      flush_severity: ERROR
  exporters:
    clickhouse:
      endpoint: http://clickhouse:8123
      username: collector
      password: ${env:CLICKHOUSE_PASSWORD}
      create_schema: false
      timeout: 30s
  extensions:
    health_check:
      endpoint: "[${env:POD_IP}]:13133"
  service:
    extensions: [health_check]
    telemetry:
      logs:
        encoding: json
      metrics:
        readers:
          - pull:
              exporter:
                prometheus: { host: "${env:POD_IP}", port: 8888 }
    pipelines:
      logs:
        receivers: [containerd]
        processors: [batch]
        exporters: [clickhouse]
