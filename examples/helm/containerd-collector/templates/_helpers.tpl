{{- define "collector.labels" -}}
app.kubernetes.io/name: containerd-collector
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end }}

{{/* The config, with the keys that depend on what the pod may read. */}}
{{- define "collector.config" -}}
{{- $config := deepCopy .Values.config }}
{{- range $id, $receiver := $config.receivers }}
{{- $sources := dict "cgroup_root" "/host/sys/fs/cgroup" "kernel_log" "off" }}
{{- if $.Values.kernelLog }}{{ $_ := set $sources "kernel_log" "/dev/kmsg" }}{{ end }}
{{- with int $.Values.failureLogLines }}{{ $_ := set $sources "failure_log_lines" . }}{{ end }}
{{- $_ := set $config.receivers $id (merge ($receiver | default dict) $sources) }}
{{- end }}
{{- toYaml $config }}
{{- end }}
