# yaml-language-server: $schema=../../config/config.schema.json
# For Elastic. docs/backends.md has the queries and the limits.
receivers:
  containerd:
    node_id: ${env:NODE_NAME:-} # empty: the host name

processors:
  # A data stream of our own: logs-containerd.otel-default.
  resource:
    attributes:
      - { key: data_stream.dataset, value: containerd, action: insert }
  batch:
    timeout: 5s
    flush_severity: ERROR
    send_batch_size: 1000
    send_batch_max_size: 1000

exporters:
  otlp_http:
    endpoint: ${env:ELASTIC_URL:-https://elasticsearch:9200/_otlp} # or the managed endpoint's URL
    auth: { authenticator: bearertokenauth }

extensions:
  bearertokenauth:
    scheme: ApiKey
    filename: ${env:TOKEN_FILE:-/etc/containerd-collector-secret/ELASTIC_API_KEY}

service:
  extensions: [bearertokenauth]
  pipelines:
    logs:
      receivers: [containerd]
      processors: [resource, batch]
      exporters: [otlp_http]
