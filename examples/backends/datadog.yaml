# yaml-language-server: $schema=../../config/config.schema.json
# For Datadog. docs/backends.md has the queries and the limits.
receivers:
  containerd:
    node_id: ${env:NODE_NAME:-} # empty: the host name

processors:
  # Datadog's own names for the cause and the image's tag.
  transform:
    log_statements:
      - set(log.attributes["error.kind"], log.attributes["error.type"]) where log.attributes["error.type"] != nil
      - set(resource.attributes["container.image.tag"], resource.attributes["container.image.tags"][0])
        where resource.attributes["container.image.tags"] != nil
  batch:
    timeout: 5s
    flush_severity: ERROR
    send_batch_size: 1000
    send_batch_max_size: 1000

exporters:
  otlp_http:
    endpoint: ${env:DATADOG_URL:-https://otlp.datadoghq.com} # otlp. and your site
    auth: { authenticator: bearertokenauth }

extensions:
  bearertokenauth:
    header: dd-api-key
    scheme: ""
    filename: ${env:TOKEN_FILE:-/etc/containerd-collector-secret/DD_API_KEY}

service:
  extensions: [bearertokenauth]
  pipelines:
    logs:
      receivers: [containerd]
      processors: [transform, batch]
      exporters: [otlp_http]
