# yaml-language-server: $schema=../../config/config.schema.json
# For ClickStack. docs/backends.md has the queries and the limits.
receivers:
  containerd:
    node_id: ${env:NODE_NAME:-} # empty: the host name

processors:
  batch:
    timeout: 5s
    flush_severity: ERROR
    send_batch_size: 1000
    send_batch_max_size: 1000

exporters:
  otlp_http:
    endpoint: ${env:CLICKSTACK_URL:-http://clickstack:4318}
    auth: { authenticator: bearertokenauth }

extensions:
  bearertokenauth:
    scheme: "" # the ingestion key alone
    filename: ${env:TOKEN_FILE:-/etc/containerd-collector-secret/CLICKSTACK_KEY}

service:
  extensions: [bearertokenauth]
  pipelines:
    logs:
      receivers: [containerd]
      processors: [batch]
      exporters: [otlp_http]
