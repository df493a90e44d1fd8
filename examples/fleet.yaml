# yaml-language-server: $schema=../config/config.schema.json
# For thousands of nodes that write to one ClickHouse. docs/sizing.md works out these settings.
receivers:
  containerd:
    node_id: ${env:NODE_NAME}
    # The systemd unit sets these two.
    kernel_log: ${env:KERNEL_LOG:-off}
    failure_log_lines: ${env:FAILURE_LOG_LINES:-0}

processors:
  batch:
    timeout: 10s # one insert every 8 to 10 s from each node
    flush_severity: ERROR # but an OOM or a failure goes out at once

exporters:
  clickhouse:
    endpoint: http://clickhouse:8123
    username: collector
    password: ${env:CLICKHOUSE_PASSWORD}
    create_schema: false # an administrator runs the output of `containerd-collector schema` once
    timeout: 30s

extensions:
  health_check:

service:
  extensions: [health_check]
  telemetry:
    logs:
      encoding: json
    metrics:
      readers:
        - pull:
            exporter:
              prometheus: { host: localhost, port: 8888 }
  pipelines:
    logs:
      receivers: [containerd]
      processors: [batch]
      exporters: [clickhouse]
