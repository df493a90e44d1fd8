groups:
  - name: containerd-collector
    rules:
      - alert: ContainerdCollectorBlind
        expr: containerd_collector_subscribed == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is not reading containerd, so its events are being missed."
      - alert: ContainerdCollectorDropping
        expr: increase(containerd_collector_dropped_records_total[10m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is losing records for {{ $labels.exporter }}: {{ $labels.reason }}."
      - alert: ContainerdCollectorBehind
        expr: containerd_collector_queue_oldest_age_seconds > 600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is over 10 minutes behind on {{ $labels.exporter }}; its log says why."
      - alert: ContainerdCollectorQueueFilling
        expr: otelcol_exporter_queue_size / otelcol_exporter_queue_capacity > 0.8 and containerd_collector_queue_records
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has used 80% of its queue for {{ $labels.exporter }}."
      - alert: ContainerdCollectorSetAside
        expr: containerd_collector_set_aside_records > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.exporter }} refused records from {{ $labels.instance }}; fix the cause, then run queue retry."
      - alert: ContainersFailing
        # Wider than the kubelet's longest back-off, so that a crash loop keeps it firing.
        # It takes three failures: increase() makes a little more than 2 of two.
        expr: sum by (instance, cause) (increase(containerd_collector_failures_total[15m])) > 2.5
        labels: { severity: warning }
        annotations:
          summary: "Containers on {{ $labels.instance }} keep failing: {{ $labels.cause }}; report failures says whose they are."
