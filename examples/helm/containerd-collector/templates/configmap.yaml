apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ .Release.Name }}
  labels:
    {{- include "collector.labels" . | nindent 4 }}
data:
  config.yaml: |
    {{- include "collector.config" . | nindent 4 }}
  {{- if .Values.secretName }}
  empty: ""
  {{- end }}
