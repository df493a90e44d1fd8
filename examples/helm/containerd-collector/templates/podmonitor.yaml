{{- $monitor := .Values.podMonitor | default dict }}
{{- if $monitor.enabled }}
{{- range $isCluster := ternary (list false) (list true false) (include "collector.hasCluster" . | empty) }}
{{- $labels := include (ternary "collector.clusterLabels" "collector.labels" $isCluster) $ }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ $.Release.Name }}{{ if $isCluster }}-cluster{{ end }}
  labels:
    {{- include "collector.labelsWith" (list $labels $monitor.labels) | nindent 4 }}
spec:
  # So that the job is containerd-collector under any release name, and the alerts know a pod that never answered.
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      {{- $labels | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
      {{- with $monitor.interval }}
      interval: {{ . }}
      {{- end }}
      {{- with $monitor.scrapeTimeout }}
      scrapeTimeout: {{ . }}
      {{- end }}
      relabelings:
        {{- if $isCluster }}
        # It is the same target wherever it runs.
        - action: replace
          replacement: cluster
          targetLabel: instance
        {{- else }}
        # A pod's address changes at each rollout, and its node does not.
        {{- range list "node" "instance" }}
        - action: replace
          sourceLabels: [__meta_kubernetes_pod_node_name]
          targetLabel: {{ . }}
        {{- end }}
        {{- end }}
        {{- with $monitor.relabelings }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      {{- with $monitor.metricRelabelings }}
      metricRelabelings:
        {{- toYaml . | nindent 8 }}
      {{- end }}
{{- end }}
{{- end }}
