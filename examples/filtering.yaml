# yaml-language-server: $schema=../config/config.schema.json
# Only Kubernetes' task and container events, without exec probes, and without kube-system.
receivers:
  containerd:
    # containerd applies these two itself, so what they leave out costs nothing.
    namespaces: [k8s.io]
    topics: [/tasks/*, /containers/*]

processors:
  filter/probes:
    log_conditions:
      - log.attributes["containerd.exec.id"] != nil
  # Prefer exclude to include: gaps and heartbeats belong to no pod, and an include would drop them.
  filter/system:
    logs:
      exclude:
        match_type: strict
        resource_attributes:
          - { key: k8s.namespace.name, value: kube-system }
  batch:
    timeout: 5s
    flush_severity: ERROR

exporters:
  clickhouse:
    endpoint: ${env:CLICKHOUSE_ENDPOINT:-http://localhost:8123}

service:
  pipelines:
    logs:
      receivers: [containerd]
      processors: [filter/probes, filter/system, batch]
      exporters: [clickhouse]
