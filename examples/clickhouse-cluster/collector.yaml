# yaml-language-server: $schema=../../config/config.schema.json
# For installation.yaml. Once, as admin, run what `containerd-collector schema --config collector.yaml` prints.
receivers:
  containerd:
    node_id: ${env:NODE_NAME}

processors:
  batch:
    timeout: 10s
    flush_severity: ERROR

exporters:
  clickhouse:
    endpoint: http://clickhouse-events.clickhouse.svc:8123 # with its namespace, so that it resolves from any other
    cluster_name: events
    table_engine:
      name: ReplicatedReplacingMergeTree
      params: "'/clickhouse/tables/{shard}/{database}/{table}', '{replica}'"
    username: collector
    password: ${env:CLICKHOUSE_PASSWORD}
    create_schema: false
    timeout: 30s

service:
  pipelines:
    logs:
      receivers: [containerd]
      processors: [batch]
      exporters: [clickhouse]
