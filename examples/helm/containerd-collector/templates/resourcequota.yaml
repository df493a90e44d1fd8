{{- $isGke := contains "-gke" .Capabilities.KubeVersion.Version }}
{{- $wanted := ternary .Values.resourceQuota $isGke (kindIs "bool" .Values.resourceQuota) }}
{{- if and $wanted (hasPrefix "system-" (toString .Values.priorityClassName)) }}
apiVersion: v1
kind: ResourceQuota
metadata:
  name: {{ include "collector.name" . }}
  labels:
    {{- include "collector.labelsWith" (list . "collector.labels") | nindent 4 }}
spec:
  # It only has to exist, and must not limit other pods of the class.
  hard:
    pods: 1G
  scopeSelector:
    matchExpressions:
      - scopeName: PriorityClass
        operator: In
        values: [{{ .Values.priorityClassName }}]
{{- end }}
