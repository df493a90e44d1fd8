{{- define "collector.labels" -}}
app.kubernetes.io/name: containerd-collector
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end }}

{{/* Not empty if it is true. Text such as "off" or "false" must not make the pod privileged. */}}
{{- define "collector.kernelLog" -}}
{{- if eq (toString .Values.kernelLog) "true" }}true{{ end }}
{{- end }}

{{/* The config, with the keys that depend on what the pod may read, wherever it does not have them. */}}
{{- define "collector.config" -}}
{{- $added := dict "failures" true "cgroup_root" "/host/sys/fs/cgroup" "kernel_log" "off" }}
{{- if include "collector.kernelLog" . }}{{ $_ := set $added "kernel_log" "/dev/kmsg" }}{{ end }}
{{- with int .Values.failureLogLines }}{{ $_ := set $added "failure_log_lines" . }}{{ end }}
{{- $config := deepCopy .Values.config }}
{{- range $id, $given := $config.receivers }}
{{- $receiver := $given | default dict }}
{{- range $key, $value := $added }}
{{- if not (hasKey $receiver $key) }}{{ $_ := set $receiver $key $value }}{{ end }}
{{- end }}
{{- $_ := set $config.receivers $id $receiver }}
{{- end }}
{{- toYaml $config }}
{{- end }}
