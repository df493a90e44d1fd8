apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "collector.name" . }}
  labels:
    {{- include "collector.labelsWith" (list . "collector.labels") | nindent 4 }}
data:
  config.yaml: |
    {{- include "collector.config" . | nindent 4 }}
  {{- if include "collector.hasCluster" . }}
  cluster.yaml: |
    {{- include "collector.clusterConfig" . | nindent 4 }}
  {{- end }}
  {{- if (.Values.ui | default dict).enabled }}
  ui.yaml: |
    {{- include "collector.uiConfig" . | nindent 4 }}
  {{- end }}
  {{- if .Values.secretName }}
  empty: ""
  {{- end }}
