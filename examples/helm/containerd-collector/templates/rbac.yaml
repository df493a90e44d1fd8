{{- define "collector.nodeRules" }}
# Whoever may list pods can read every pod's environment in the cluster. The collector keeps none of it.
- { apiGroups: [""], resources: [pods], verbs: [list, watch] }
- { apiGroups: [""], resources: [events], verbs: [list] }
{{- end }}

{{- define "collector.clusterRules" }}
# Pods, and the templates in their owners, show every pod's environment. The collector keeps none of it.
- { apiGroups: [""], resources: [pods, events, nodes], verbs: [list, watch] }
- { apiGroups: [batch], resources: [jobs], verbs: [list, watch] }
# An owner is read only while its pods are refused.
- { apiGroups: [apps], resources: [replicasets, statefulsets, daemonsets], verbs: [list] }
- { apiGroups: [""], resources: [replicationcontrollers], verbs: [list] }
{{- end }}

{{- if and (include "collector.watcher" .) (not .Values.serviceAccountName) }}
{{ include "collector.account" (list . (include "collector.name" .) (include "collector.nodeRules" .)) }}
{{- if include "collector.hasCluster" . }}
---
{{ include "collector.account" (list . (printf "%s-cluster" (include "collector.name" .)) (include "collector.clusterRules" .)) }}
{{- end }}
{{- end }}
