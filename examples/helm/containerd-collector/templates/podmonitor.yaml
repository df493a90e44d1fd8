{{- $monitor := .Values.podMonitor | default dict }}
{{- if $monitor.enabled }}
{{- range $isCluster := ternary (list false) (list true false) (include "collector.hasCluster" . | empty) }}
{{- $labels := ternary "collector.clusterLabels" "collector.labels" $isCluster }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "collector.name" $ }}{{ if $isCluster }}-cluster{{ end }}
  labels:
    {{- include "collector.labelsWith" (list $ $labels $monitor.labels) | nindent 4 }}
spec:
  # So that the job is containerd-collector under any release name, and the alerts know a pod that never answered.
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      {{- include $labels $ | nindent 6 }}
  podMetricsEndpoints:
    - port: metrics
      # So that a failure's namespace is its workload's, and not the collector's.
      honorLabels: true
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
