{{- $rule := .Values.prometheusRule | default dict }}
{{- if $rule.enabled }}
{{- $groups := (.Files.Get "alerts.yaml" | fromYaml).groups }}
{{- $exporters := include "collector.config" . | fromYaml | include "collector.exportersInUse" | fromYamlArray }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "collector.name" . }}
  labels:
    {{- include "collector.labelsWith" (list . "collector.labels" $rule.labels) | nindent 4 }}
spec:
  groups:
    {{- /* The last group is on workloads, and would page a second time. */}}
    {{- ternary (initial $groups) $groups (regexMatch `"alertmanager["/]` (toJson $exporters)) | toYaml | nindent 4 }}
{{- end }}
