# These work under any job name: a target is ours if it has served containerd_collector_subscribed.
groups:
  - name: containerd-collector
    rules:
      - alert: ContainerdCollectorDown
        # One that has never answered is known by its job or its pod's label. ALERTS remembers one for more than the hour.
        expr: |
          up == 0 and on (job, instance) (
            last_over_time(containerd_collector_subscribed[1h])
            or ALERTS{alertname="ContainerdCollectorDown"}
            or up{job=~".*containerd.collector.*"}
            or up{app_kubernetes_io_name="containerd-collector"}
          )
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer, so its node may have no collector."
      - alert: ContainerdCollectorVanished
        # A target that is no longer scraped has no `up`. This tells of it for an hour, unless
        # - its node has another collector, as after a rollout;
        # - kube-state-metrics shows that its node is gone too; or
        # - it has no node label, and its job has as many collectors as it used to.
        expr: |
          group by (job, instance, node) (
            last_over_time(containerd_collector_subscribed[1h]) unless on (job, instance) up
          )
          unless on (node) (
            up{node!=""} and on (job, instance) last_over_time(containerd_collector_subscribed[1h])
          )
          unless on (node) (
            (last_over_time(kube_node_info[2h]) unless on (node) kube_node_info) and on () kube_node_info
          )
          unless on (job, node) (
            count by (job) (containerd_collector_subscribed{node=""})
            >= quantile_over_time(0.9, count by (job) (containerd_collector_subscribed{node=""})[2h:1m])
          )
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ or $labels.node $labels.instance }} had a collector, and Prometheus no longer finds one there."
      - alert: ContainerdCollectorAbsent
        expr: absent(containerd_collector_subscribed)
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: No collector at all is being scraped.
      - alert: ContainerdCollectorBlind
        expr: containerd_collector_subscribed == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: >-
            {{ $labels.instance }} is not reading
            {{ if eq $labels.receiver "kubernetes_cluster" }}the API server{{ else }}containerd{{ end }}, so its events are being missed.
      - alert: ContainerdCollectorDropping
        # increase() sees only a rise between two scrapes. The second part is for a count that is new, or differs from the last
        # one scraped before the window. The third is for a new process that reached the old one's count before its first scrape.
        expr: |
          increase(containerd_collector_dropped_records_total[10m]) > 0
          or containerd_collector_dropped_records_total > 0
            unless containerd_collector_dropped_records_total == (
              containerd_collector_dropped_records_total offset 10m
              or last_over_time(containerd_collector_dropped_records_total[1h] offset 10m)
                unless on (job, instance) containerd_collector_subscribed offset 10m
            )
          or containerd_collector_dropped_records_total > 0
            and on (job, instance) {__name__=~"otelcol_process_uptime(_seconds)?(_total)?"} < 600
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is losing records for {{ $labels.exporter }}: {{ $labels.reason }}."
      - alert: ContainerdCollectorGap
        # The same three parts. Most gaps are counted at a start, and so before the first scrape.
        expr: |
          increase(containerd_collector_gaps_total[10m]) > 0
          or containerd_collector_gaps_total > 0
            unless containerd_collector_gaps_total == (
              containerd_collector_gaps_total offset 10m
              or last_over_time(containerd_collector_gaps_total[1h] offset 10m)
                unless on (job, instance) containerd_collector_subscribed offset 10m
            )
          or containerd_collector_gaps_total > 0
            and on (job, instance) {__name__=~"otelcol_process_uptime(_seconds)?(_total)?"} < 600
        labels:
          # Every rollout and every boot makes a collector_restart.
          severity: '{{ if eq $labels.reason "collector_restart" }}info{{ else }}warning{{ end }}'
        annotations:
          summary: "{{ $labels.instance }} may have missed events: {{ $labels.reason }}; report gaps says when."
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
  # Leave this group out if the alertmanager exporter tells you of failures, as it does sooner and with the error.
  # A scrape that gives its target a namespace, and has no honor_labels, calls the workload's exported_namespace.
  - name: containerd-collector-workloads
    rules:
      - alert: ContainersFailing
        # The three parts of ContainerdCollectorDropping, so that a series' first failure counts.
        # The window is wider than the kubelet's longest back-off, so that a crash loop keeps it firing.
        expr: |
          count by (cluster, namespace, workload, cause) (label_replace(
            increase(containerd_collector_workload_failures_total{cause!~"image_pull_failed|setup_failed|not_ready|unschedulable"}[15m]) > 0
            or last_over_time(containerd_collector_workload_failures_total{cause!~"image_pull_failed|setup_failed|not_ready|unschedulable"}[15m])
              unless last_over_time(containerd_collector_workload_failures_total[15m]) == (
                containerd_collector_workload_failures_total offset 15m
                or last_over_time(containerd_collector_workload_failures_total[1h] offset 15m)
                  unless on (job, instance) containerd_collector_subscribed offset 15m
              )
            or containerd_collector_workload_failures_total{cause!~"image_pull_failed|setup_failed|not_ready|unschedulable"}
              and on (job, instance) {__name__=~"otelcol_process_uptime(_seconds)?(_total)?"} < 900,
            "namespace", "$1", "exported_namespace", "(.+)"
          ))
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.workload }} has failed: {{ $labels.cause }}."
          description: "For the reason: containerd-collector report why {{ $labels.namespace }}/{{ $labels.workload }}"
      - alert: WorkloadsStuck
        # A state counts only once it has held for stuck_after, so this needs no wait. The window outlasts a collector's restart.
        expr: |
          count by (cluster, namespace, workload, cause) (label_replace(
            last_over_time(containerd_collector_lasting_failures[3m]) > 0, "namespace", "$1", "exported_namespace", "(.+)"
          ))
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.workload }} is stuck: {{ $labels.cause }}."
          description: "For the reason: containerd-collector report why {{ $labels.namespace }}/{{ $labels.workload }}"
