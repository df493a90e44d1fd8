# A whole stack on one Linux host, to try things out. It reads the containerd under Docker.
#   CLICKHOUSE_PASSWORD=choose-one docker compose up --build
# Grafana is then at http://localhost:3000 (admin, with the same password).
services:
  collector:
    build: ../..
    read_only: true
    cap_drop: [ALL]
    hostname: ${NODE_NAME:-compose}
    environment:
      CLICKHOUSE_ENDPOINT: http://clickhouse:8123
      CLICKHOUSE_USER: events
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?choose a password}
      OTLP_ENDPOINT: http://otel-collector:4318
    volumes:
      - /run/containerd:/run/containerd:ro,rslave
      - /var/run/docker.sock:/var/run/docker.sock:ro
      - /sys/fs/cgroup:/sys/fs/cgroup:ro
      - ../clickhouse-and-otlp.yaml:/etc/containerd-collector/config.yaml:ro
      - collector:/var/lib/containerd-collector

  clickhouse:
    image: clickhouse/clickhouse-server:26.3
    environment:
      CLICKHOUSE_USER: events
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?choose a password}
    ports: ["127.0.0.1:8123:8123"]
    volumes:
      - clickhouse:/var/lib/clickhouse

  otel-collector:
    image: otel/opentelemetry-collector:0.165.0
    volumes:
      - ./otel-collector.yaml:/etc/otelcol/config.yaml:ro

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_PLUGINS_PREINSTALL_SYNC: grafana-clickhouse-datasource
      GF_SECURITY_ADMIN_PASSWORD: ${CLICKHOUSE_PASSWORD:?choose a password}
      CLICKHOUSE_PASSWORD: ${CLICKHOUSE_PASSWORD:?choose a password}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana-datasource.yaml:/etc/grafana/provisioning/datasources/clickhouse.yaml:ro
      - ./grafana-dashboards.yaml:/etc/grafana/provisioning/dashboards/containerd.yaml:ro
      - ../grafana:/var/lib/grafana/dashboards:ro

volumes:
  collector:
  clickhouse:
