# Sends events to the OTLP back end that containerd sends its spans to, as the same service on the same host.
receivers:
  containerd: # node_id is the host name, which is what containerd's spans carry as host.name

processors:
  batch:
    timeout: 5s
    flush_severity: ERROR

exporters:
  otlp_http:
    endpoint: http://otel-collector:4318 # OTEL_* variables in our environment are ignored

service:
  pipelines:
    logs:
      receivers: [containerd]
      processors: [batch]
      exporters: [otlp_http]
