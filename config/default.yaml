# yaml-language-server: $schema=config.schema.json
# What runs when no --config is given: this node's containerd, into the embedded store, with each event printed.
receivers:
  containerd: # $CONTAINERD_ADDRESS, or else the usual sockets
    docker_endpoint: unix:///var/run/docker.sock # asked only about Docker's own containers

processors:
  batch:
    timeout: 1s
    flush_severity: ERROR

exporters:
  clickhouse:
    endpoint: embedded
  debug:
    verbosity: normal
    use_internal_logger: false

service:
  pipelines:
    logs:
      receivers: [containerd]
      processors: [batch]
      exporters: [clickhouse, debug]
