# yaml-language-server: $schema=../../config/config.schema.json
# For Grafana Cloud. docs/backends.md has the queries and the limits.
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
    endpoint: ${env:GRAFANA_URL:-https://otlp-gateway-prod-us-east-0.grafana.net/otlp} # from the stack's OpenTelemetry card
    auth: { authenticator: basicauth }

extensions:
  basicauth:
    client_auth:
      username: ${env:GRAFANA_INSTANCE_ID:-123456} # from the same card
      password_file: ${env:TOKEN_FILE:-/etc/containerd-collector-secret/GRAFANA_TOKEN}

service:
  extensions: [basicauth]
  pipelines:
    logs:
      receivers: [containerd]
      processors: [resource, batch]
      exporters: [otlp_http]
