apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: {{ .Release.Name }}
  labels:
    {{- include "collector.labels" . | nindent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "collector.labels" . | nindent 6 }}
  updateStrategy:
    # No surge: two pods on one node cannot share the data directory.
    rollingUpdate:
      maxUnavailable: 10%
  template:
    metadata:
      labels:
        {{- include "collector.labels" . | nindent 8 }}
      annotations:
        checksum/config: {{ include "collector.config" . | sha256sum }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add .Values.shutdownTimeoutSeconds 20 }}
      {{- with .Values.priorityClassName }}
      priorityClassName: {{ . }}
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
          image: {{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - --config=/etc/containerd-collector/config.yaml
            - --shutdown-timeout={{ .Values.shutdownTimeoutSeconds }}s
          env:
            - name: CONTAINERD_ADDRESS
              value: /run/containerd/{{ base .Values.containerd.socket }}
            - name: NODE_NAME
              valueFrom:
                fieldRef:
                  fieldPath: spec.nodeName
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
          {{- with .Values.secretName }}
          envFrom:
            - secretRef:
                name: {{ . }}
          {{- end }}
          ports:
            - name: health
              containerPort: 13133
            - name: metrics
              containerPort: 8888
          livenessProbe:
            httpGet:
              path: /
              port: health
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet:
              path: /ready
              port: health
            timeoutSeconds: 5
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            # Root owns the socket, and an owner needs no capability to open it.
            runAsUser: 0
            readOnlyRootFilesystem: true
            {{- if include "collector.kernelLog" . }}
            privileged: true
            {{- else }}
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
            seccompProfile:
              type: RuntimeDefault
            {{- end }}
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
            # At the node's own paths, which are those that containerd gives us.
            - name: pod-logs
              mountPath: {{ .Values.podLogsDir | default "/var/log/pods" }}
              readOnly: true
            - name: pod-files
              mountPath: {{ .Values.kubeletDir | default "/var/lib/kubelet" }}/pods
              readOnly: true
              mountPropagation: HostToContainer
            {{- end }}
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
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
            name: {{ .Release.Name }}
        - name: cgroups
          hostPath:
            path: /sys/fs/cgroup
            type: Directory
        {{- if int .Values.failureLogLines }}
        - name: pod-logs
          hostPath:
            path: {{ .Values.podLogsDir | default "/var/log/pods" }}
            type: Directory
        - name: pod-files
          hostPath:
            path: {{ .Values.kubeletDir | default "/var/lib/kubelet" }}/pods
            type: Directory
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
