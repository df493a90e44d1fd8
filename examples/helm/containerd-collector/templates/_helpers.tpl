{{/* With `helm upgrade --reuse-values`, any value that is newer than the release is missing. */}}

{{/* Helm reads every number as a float, and would print a long one with an exponent. */}}
{{- define "collector.text" -}}
{{- if kindIs "string" . }}{{ . }}{{ else }}{{ toJson . }}{{ end }}
{{- end }}

{{/* The API server takes only text as an annotation. */}}
{{- define "collector.annotations" -}}
{{- $texts := dict }}
{{- range $name, $value := . }}{{ if not (kindIs "invalid" $value) }}{{ $_ := set $texts $name (include "collector.text" $value) }}{{ end }}{{ end }}
{{- if $texts }}{{ toYaml $texts }}{{ end }}
{{- end }}

{{- define "collector.name" -}}
{{ .Values.fullnameOverride | default .Release.Name }}
{{- end }}

{{- define "collector.labels" -}}
app.kubernetes.io/name: containerd-collector
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end }}

{{/* Takes the context, the template of a selector's labels, and perhaps more of the user's. Ours win, since the selectors need them. */}}
{{- define "collector.labelsWith" -}}
{{- $own := include (index . 1) (first .) }}
{{- $given := deepCopy ((first .).Values.commonLabels | default dict) }}
{{- range rest . | rest }}{{ range $name, $value := . }}{{ $_ := set $given $name $value }}{{ end }}{{ end }}
{{- $own }}
{{- range $name, $value := $given }}
{{- if not (or (hasKey (fromYaml $own) $name) (kindIs "invalid" $value)) }}
{{ $name }}: {{ include "collector.text" $value | quote }}
{{- end }}
{{- end }}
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
{{- /* Only the one replica may run this receiver. */}}
{{- $_ := unset $config.receivers "kubernetes_cluster" }}
{{- range ($config.service | default dict).pipelines }}
{{- if kindIs "slice" (. | default dict).receivers }}{{ $_ := set . "receivers" (without .receivers "kubernetes_cluster") }}{{ end }}
{{- end }}
{{- range $id, $given := $config.receivers }}
{{- $receiver := $given | default dict }}
{{- range $key, $value := $added }}
{{- if not (hasKey $receiver $key) }}{{ $_ := set $receiver $key $value }}{{ end }}
{{- end }}
{{- $_ := set $config.receivers $id $receiver }}
{{- end }}
{{- with (.Values.alertmanager | default dict).endpoint }}
{{- $exporters := $config.exporters | default dict }}
{{- $_ := set $config "exporters" (set $exporters "alertmanager" (set ($exporters.alertmanager | default dict) "endpoint" .)) }}
{{- /* The user may have chosen its pipeline. */}}
{{- if not (has "alertmanager" (include "collector.exportersInUse" $config | fromYamlArray)) }}
{{- range $pipeline := ($config.service | default dict).pipelines }}
{{- if $pipeline }}
{{- $given := $pipeline.exporters | default list }}
{{- $_ := set $pipeline "exporters" (append (ternary $given (list $given) (kindIs "slice" $given)) "alertmanager") }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}
{{- range $id, $exporter := $config.exporters }}
{{- if and (regexMatch "^alertmanager(/|$)" $id) $exporter }}
{{- with $exporter.generator_url | default (include "collector.uiUrl" $) }}{{ $_ := set $exporter "generator_url" . }}{{ end }}
{{- /* Its other keys may be set before its address is. */}}
{{- if not (or $exporter.endpoint (has $id (include "collector.exportersInUse" $config | fromYamlArray))) }}{{ $_ := unset $config.exporters $id }}{{ end }}
{{- end }}
{{- end }}
{{- with .Values.clusterName }}
{{- $attribute := dict "key" "k8s.cluster.name" "action" "upsert" "value" (include "collector.text" . | replace "$" "$$") }}
{{- $_ := set $config "processors" (set ($config.processors | default dict) "resource/cluster_name" (dict "attributes" (list $attribute))) }}
{{- range $pipeline := ($config.service | default dict).pipelines }}
{{- if $pipeline }}
{{- $given := $pipeline.processors | default list }}
{{- $_ := set $pipeline "processors" (append (ternary $given (list $given) (kindIs "slice" $given)) "resource/cluster_name") }}
{{- end }}
{{- end }}
{{- end }}
{{- if include "collector.passwordIsFile" . }}
{{- range $id := include "collector.exportersInUse" $config | fromYamlArray }}
{{- $exporter := get $config.exporters $id | default dict }}
{{- if eq (toString $exporter.password) "${env:CLICKHOUSE_PASSWORD}" }}
{{- $_ := set $exporter "password" (printf "${file:%s/CLICKHOUSE_PASSWORD}" (include "collector.secretDir" .)) }}
{{- end }}
{{- end }}
{{- end }}
{{- toYaml $config }}
{{- end }}

{{/* Takes a config. */}}
{{- define "collector.exportersInUse" -}}
{{- $ids := list }}
{{- range (.service | default dict).pipelines }}
{{- with (. | default dict).exporters }}{{ $ids = concat $ids (ternary . (list .) (kindIs "slice" .)) }}{{ end }}
{{- end }}
{{- toYaml $ids }}
{{- end }}

{{/* The container's variables. One in extraEnv replaces ours of the same name. */}}
{{- define "collector.env" -}}
{{- $extra := .Values.extraEnv | default list }}
{{- $given := list }}
{{- range $extra }}{{ $given = append $given .name }}{{ end }}
{{- $env := list }}
{{- range list
  (dict "name" "CONTAINERD_ADDRESS" "value" (printf "/run/containerd/%s" (base .Values.containerd.socket)))
  (dict "name" "NODE_NAME" "valueFrom" (dict "fieldRef" (dict "fieldPath" "spec.nodeName")))
  (dict "name" "POD_IP" "valueFrom" (dict "fieldRef" (dict "fieldPath" "status.podIP")))
}}
{{- if not (has .name $given) }}{{ $env = append $env . }}{{ end }}
{{- end }}
{{- concat $env $extra | toYaml }}
{{- end }}

{{/* The ports are the config's, so that the probes and the PodMonitor follow a change there. */}}
{{- define "collector.healthPort" -}}
{{- $check := (.Values.config.extensions | default dict).health_check | default dict }}
{{- regexFind ":[1-9][0-9]*$" (toString $check.endpoint) | trimPrefix ":" | default 13133 }}
{{- end }}

{{- define "collector.metricsPort" -}}
{{- $telemetry := toJson (.Values.config.service | default dict).telemetry }}
{{- regexFind `"port":"?[1-9][0-9]*` $telemetry | regexFind "[0-9]+" | default 8888 }}
{{- end }}

{{/* Takes our map and the user's. Theirs wins, and a null in it removes our key. */}}
{{- define "collector.merged" -}}
{{- $merged := mergeOverwrite (first .) (deepCopy (last .)) }}
{{- range $key, $value := last . }}
{{- if kindIs "invalid" $value }}{{ $_ := unset $merged $key }}{{ end }}
{{- end }}
{{- toYaml $merged }}
{{- end }}

{{/* Takes the probe's path, our settings and the user's. Empty if they turned it off. */}}
{{- define "collector.probe" -}}
{{- $probe := index . 1 }}
{{- $given := last . | default dict }}
{{- /* A probe may have only one kind of check. */}}
{{- if not (or $given.exec $given.tcpSocket $given.grpc) }}
{{- $_ := set $probe "httpGet" (dict "path" (first .) "port" "health") }}
{{- end }}
{{- if ne (toString $given.enabled) "false" }}{{ include "collector.merged" (list $probe (omit $given "enabled")) }}{{ end }}
{{- end }}

{{- define "collector.securityContext" -}}
{{- $given := .Values.securityContext | default dict }}
{{- /* Root owns the socket, and an owner needs no capability to open it. */}}
{{- $own := dict "runAsUser" 0 "readOnlyRootFilesystem" true }}
{{- if ternary $given.privileged (include "collector.kernelLog" .) (hasKey $given "privileged") }}
{{- $_ := set $own "privileged" true }}
{{- else }}
{{- $_ := set $own "allowPrivilegeEscalation" false }}
{{- $_ := set $own "capabilities" (dict "drop" (list "ALL")) }}
{{- $_ := set $own "seccompProfile" (dict "type" "RuntimeDefault") }}
{{- end }}
{{- /* A container's key would hide the pod's. */}}
{{- range $key, $_ := .Values.podSecurityContext }}{{ $_ := unset $own $key }}{{ end }}
{{- include "collector.merged" (list $own $given) }}
{{- end }}
