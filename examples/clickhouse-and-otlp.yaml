# yaml-language-server: $schema=../config/config.schema.json
# Every event goes to ClickHouse and to an OTLP back end. Each has its own queue, so one being down does not affect the other.
receivers:
  containerd:
    node_id: ${env:NODE_NAME:-} # empty: the host name
    docker_endpoint: unix:///var/run/docker.sock # asked only about Docker's own containers

processors:
  attributes:
    actions:
      - { key: cluster, value: eu-1, action: upsert }
  batch:
    timeout: 5s
    flush_severity: ERROR # an OOM or a failure goes out at once; the rest waits for company

exporters:
  clickhouse:
    endpoint: ${env:CLICKHOUSE_ENDPOINT:-http://localhost:8123}
    username: ${env:CLICKHOUSE_USER:-default}
    password: ${env:CLICKHOUSE_PASSWORD:-}
    ttl: 720h
  otlp_http:
    endpoint: ${env:OTLP_ENDPOINT:-http://localhost:4318}

service:
  pipelines:
    logs:
      receivers: [containerd]
      processors: [attributes, batch]
      exporters: [clickhouse, otlp_http]
