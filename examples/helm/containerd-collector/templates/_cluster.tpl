{{/* The first receiver that watches its node's pods. Empty if none does, and then nothing gets access to the API server. */}}
{{- define "collector.watcher" -}}
{{- $ids := list }}
{{- range $id, $receiver := (include "collector.config" . | fromYaml).receivers }}
{{- $isOff := or (has (toString $receiver.kubernetes) (list "off" "false")) (eq (toString $receiver.failures) "false") }}
{{- if and (not $isOff) (contains "k8s.io" (toString ($receiver.namespaces | default "k8s.io"))) }}{{ $ids = append $ids $id }}{{ end }}
{{- end }}
{{- first $ids | default "" }}
{{- end }}

{{/* Not empty if kubernetes_cluster is deployed. */}}
{{- define "collector.hasCluster" -}}
{{- if ne (toString (.Values.cluster | default dict).enabled) "false" }}{{ include "collector.watcher" . }}{{ end }}
{{- end }}

{{/* Its name differs, so that the DaemonSet's selector leaves it alone. */}}
{{- define "collector.clusterLabels" -}}
app.kubernetes.io/name: containerd-collector-cluster
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end }}

{{/* The nodes' config, with kubernetes_cluster in the place of the receiver that watches pods. */}}
{{- define "collector.clusterConfig" -}}
{{- $config := include "collector.config" . | fromYaml }}
{{- $watcher := include "collector.watcher" . }}
{{- $ofNodes := pick ((get $config.receivers $watcher).kubernetes | default dict) "stuck_after" | merge (pick (get $config.receivers $watcher) "heartbeat_interval") }}
{{- $own := merge (deepCopy (.Values.config.receivers.kubernetes_cluster | default dict)) $ofNodes }}
{{- $_ := set $config "receivers" (dict "kubernetes_cluster" $own) }}
{{- $pipelines := ($config.service | default dict).pipelines }}
{{- range $id, $pipeline := $pipelines }}
{{- $receivers := ($pipeline | default dict).receivers }}
{{- if has $watcher (ternary $receivers (list $receivers) (kindIs "slice" $receivers)) }}
{{- $_ := set $pipeline "receivers" (list "kubernetes_cluster") }}
{{- else }}
{{- $_ := unset $pipelines $id }}
{{- end }}
{{- end }}
{{- toYaml $config }}
{{- end }}

{{/* Takes the context, the account's name and its rules. */}}
{{- define "collector.account" -}}
{{- $root := first . }}
{{- $name := index . 1 -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  labels:
    {{- include "collector.labelsWith" (list $root "collector.labels") | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $root.Release.Namespace }}-{{ $name }}
  labels:
    {{- include "collector.labelsWith" (list $root "collector.labels") | nindent 4 }}
rules:
  {{- last . | trim | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $root.Release.Namespace }}-{{ $name }}
  labels:
    {{- include "collector.labelsWith" (list $root "collector.labels") | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ $root.Release.Namespace }}-{{ $name }}
subjects:
  - kind: ServiceAccount
    name: {{ $name }}
    namespace: {{ $root.Release.Namespace }}
{{- end }}
