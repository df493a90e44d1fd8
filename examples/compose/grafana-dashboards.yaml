apiVersion: 1
providers:
  - name: containerd
    options:
      path: /var/lib/grafana/dashboards
