{{- define "collector.labels" -}}
app.kubernetes.io/name: containerd-collector
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end }}
