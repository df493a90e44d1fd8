{{- if include "collector.hasCluster" . }}
{{- $cluster := .Values.cluster | default dict }}
{{- $unprivileged := dict "securityContext" (omit (.Values.securityContext | default dict) "privileged") "podSecurityContext" .Values.podSecurityContext }}
{{- $resources := dict "requests" (dict "cpu" "50m" "memory" "160Mi") "limits" (dict "memory" "512Mi") }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "collector.name" . }}-cluster
  labels:
    {{- include "collector.labelsWith" (list . "collector.clusterLabels") | nindent 4 }}
spec:
  replicas: 1
  strategy:
    # Two pods cannot share the data directory.
    type: Recreate
  selector:
    matchLabels:
      {{- include "collector.clusterLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "collector.labelsWith" (list . "collector.clusterLabels" .Values.podLabels) | nindent 8 }}
      annotations:
        checksum/config: {{ include "collector.clusterConfig" . | sha256sum }}
        {{- with .Values.podAnnotations }}
        {{- include "collector.annotations" . | nindent 8 }}
        {{- end }}
    spec:
      serviceAccountName: {{ .Values.serviceAccountName | default (printf "%s-cluster" (include "collector.name" .)) }}
      automountServiceAccountToken: true
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add .Values.shutdownTimeoutSeconds 20 }}
      {{- with .Values.priorityClassName }}
      # It tells of a full cluster, and so must find room in one.
      priorityClassName: {{ . }}
      {{- end }}
      {{- with .Values.podSecurityContext }}
      securityContext:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.imagePullSecrets }}
      imagePullSecrets:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      nodeSelector:
        {{- toYaml ($cluster.nodeSelector | default .Values.nodeSelector) | nindent 8 }}
      {{- with $cluster.tolerations }}
      tolerations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      containers:
        - name: collector
          {{- include "collector.container" . | nindent 10 }}
          resources:
            {{- toYaml ($cluster.resources | default $resources) | nindent 12 }}
          securityContext:
            {{- include "collector.securityContext" (dict "Values" $unprivileged) | nindent 12 }}
          volumeMounts:
            - name: data
              mountPath: /var/lib/containerd-collector
            - name: config
              mountPath: /etc/containerd-collector
              readOnly: true
            {{- with include "collector.sharedMounts" . | trim }}{{ nindent 12 . }}{{ end }}
      volumes:
        - name: data
          {{- if $cluster.existingClaim }}
          persistentVolumeClaim:
            claimName: {{ $cluster.existingClaim }}
          {{- else }}
          hostPath:
            path: {{ trimSuffix "/" .Values.dataDir }}-cluster
            type: DirectoryOrCreate
          {{- end }}
        - name: config
          configMap:
            name: {{ include "collector.name" . }}
            items:
              - key: cluster.yaml
                path: config.yaml
        {{- with include "collector.sharedVolumes" . | trim }}{{ nindent 8 . }}{{ end }}
{{- end }}
