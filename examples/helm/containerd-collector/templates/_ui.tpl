{{- define "collector.uiLabels" -}}
app.kubernetes.io/name: containerd-collector-ui
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end }}

{{/* Where people open the page, if that is not through kubectl port-forward. */}}
{{- define "collector.publicUrl" -}}
{{- $ui := .Values.ui | default dict }}
{{- $ingress := $ui.ingress | default dict }}
{{- if $ui.url }}{{ trimSuffix "/" $ui.url }}/
{{- else if and $ui.enabled $ingress.enabled }}{{ ternary "http" "https" (empty $ingress.tlsSecretName) }}://{{ $ingress.host }}/
{{- end }}
{{- end }}

{{/* For the links in alerts. Empty if there is no page. */}}
{{- define "collector.uiUrl" -}}
{{- with include "collector.publicUrl" . }}{{ . }}
{{- else }}{{ if (.Values.ui | default dict).enabled }}http://localhost:8080/{{ end }}
{{- end }}
{{- end }}

{{- define "collector.uiSecret" -}}
{{ .Values.ui.existingSecret | default (printf "%s-ui" (include "collector.name" .)) }}
{{- end }}

{{/* Only the exporter that it reads. A config must have a pipeline, though the page runs none. */}}
{{- define "collector.uiConfig" -}}
{{- $ids := list }}
{{- range include "collector.exportersInUse" .Values.config | fromYamlArray }}
{{- if regexMatch "^clickhouse(/|$)" . }}{{ $ids = append $ids . }}{{ end }}
{{- end }}
{{- if not $ids }}{{ fail "ui.enabled needs a clickhouse exporter in a pipeline of config, since the page reads its tables" }}{{ end }}
{{- $exporter := get (include "collector.config" . | fromYaml).exporters (first $ids) | default dict }}
{{- $exporter = mergeOverwrite (omit $exporter "sending_queue") (deepCopy (.Values.ui.clickhouse | default dict)) }}
{{- $pipeline := dict "receivers" (list "containerd") "exporters" (list "clickhouse") }}
{{- toYaml (dict "receivers" (dict "containerd" dict) "exporters" (dict "clickhouse" $exporter) "service" (dict "pipelines" (dict "logs" $pipeline))) }}
{{- end }}
