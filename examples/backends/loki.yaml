# yaml-language-server: $schema=../../config/config.schema.json
# For Loki 3. docs/backends.md has the queries and the limits.
receivers:
  containerd:
    node_id: ${env:NODE_NAME:-} # empty: the host name

processors:
  # Loki indexes this key and not host.name. Without it all nodes share a stream, which refuses a node that is an hour late.
  resource:
    attributes:
      - { key: service.instance.id, from_attribute: host.name, action: insert }
  batch:
    timeout: 5s
    flush_severity: ERROR
    send_batch_size: 1000
    send_batch_max_size: 1000

exporters:
  otlp_http:
    endpoint: ${env:LOKI_URL:-http://loki:3100/otlp}
    headers:
      X-Scope-OrgID: ${env:LOKI_TENANT:-fake} # "fake" is the one tenant of a Loki with auth_enabled: false

service:
  pipelines:
    logs:
      receivers: [containerd]
      processors: [resource, batch]
      exporters: [otlp_http]
