apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: {{ include "collector.name" . }}
  labels:
    {{- include "collector.labelsWith" (list . "collector.labels") | nindent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "collector.labels" . | nindent 6 }}
  updateStrategy:
    {{- $strategy := .Values.updateStrategy | default dict }}
    {{- if eq (toString $strategy.type) "OnDelete" }}
    type: OnDelete
    {{- else }}
    type: RollingUpdate
    # No surge: two pods on one node cannot share the data directory.
    rollingUpdate:
      maxUnavailable: {{ ($strategy.rollingUpdate | default dict).maxUnavailable | default "10%" }}
    {{- end }}
  template:
    metadata:
      labels:
        {{- include "collector.labelsWith" (list . "collector.labels" .Values.podLabels) | nindent 8 }}
      annotations:
        checksum/config: {{ include "collector.config" . | sha256sum }}
        {{- with .Values.podAnnotations }}
        {{- include "collector.annotations" . | nindent 8 }}
        {{- end }}
    spec:
      {{- if include "collector.watcher" . }}
      serviceAccountName: {{ .Values.serviceAccountName | default (include "collector.name" .) }}
      {{- end }}
      automountServiceAccountToken: {{ include "collector.watcher" . | empty | not }}
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add .Values.shutdownTimeoutSeconds 20 }}
      {{- with .Values.priorityClassName }}
      priorityClassName: {{ . }}
      {{- end }}
      {{- if .Values.hostNetwork }}
      hostNetwork: true
      {{- end }}
      {{- with .Values.dnsPolicy | default (.Values.hostNetwork | empty | ternary "" "ClusterFirstWithHostNet") }}
      dnsPolicy: {{ . }}
      {{- end }}
      {{- with .Values.podSecurityContext }}
      securityContext:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.affinity }}
      affinity:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.imagePullSecrets }}
      imagePullSecrets:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      nodeSelector:
        {{- toYaml .Values.nodeSelector | nindent 8 }}
      tolerations:
        {{- toYaml .Values.tolerations | nindent 8 }}
      containers:
        - name: collector
          {{- include "collector.container" . | nindent 10 }}
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            {{- include "collector.securityContext" . | nindent 12 }}
          volumeMounts:
            - name: containerd
              mountPath: /run/containerd
              readOnly: true
              # The folder holds other containers' root mounts, which we would otherwise keep from being freed.
              mountPropagation: HostToContainer
            - name: data
              mountPath: /var/lib/containerd-collector
            - name: config
              mountPath: /etc/containerd-collector
              readOnly: true
            - name: cgroups
              mountPath: /host/sys/fs/cgroup
              readOnly: true
              {{- if semverCompare ">=1.30-0" .Capabilities.KubeVersion.Version }}
              # Under cgroup v1 each controller is a mount of its own. Kubernetes knows this key from 1.30.
              recursiveReadOnly: IfPossible
              {{- end }}
            {{- if int .Values.failureLogLines }}
            # At the node's own path, which is the one that containerd gives us.
            - name: pod-logs
              mountPath: {{ .Values.podLogsDir | default "/var/log/pods" }}
              readOnly: true
            {{- end }}
            {{- with include "collector.sharedMounts" . | trim }}{{ nindent 12 . }}{{ end }}
      volumes:
        - name: containerd
          hostPath:
            path: {{ dir .Values.containerd.socket }}
            type: Directory
        - name: data
          hostPath:
            path: {{ .Values.dataDir }}
            type: DirectoryOrCreate
        - name: config
          configMap:
            name: {{ include "collector.name" . }}
        - name: cgroups
          hostPath:
            path: /sys/fs/cgroup
            type: Directory
        {{- if int .Values.failureLogLines }}
        - name: pod-logs
          hostPath:
            path: {{ .Values.podLogsDir | default "/var/log/pods" }}
            type: Directory
        {{- end }}
        {{- with include "collector.sharedVolumes" . | trim }}{{ nindent 8 . }}{{ end }}
