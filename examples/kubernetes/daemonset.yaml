---
# Source: containerd-collector/templates/configmap.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: containerd-collector
  labels:
    app.kubernetes.io/name: containerd-collector
    app.kubernetes.io/instance: containerd-collector
data:
  config.yaml: |
    exporters:
      clickhouse:
        create_schema: false
        endpoint: http://clickhouse:8123
        password: ${file:/etc/containerd-collector-secret/CLICKHOUSE_PASSWORD}
        timeout: 30s
        username: collector
    extensions:
      health_check:
        endpoint: '[${env:POD_IP}]:13133'
    processors:
      batch:
        flush_severity: ERROR
        timeout: 10s
    receivers:
      containerd:
        cgroup_root: /host/sys/fs/cgroup
        failures: true
        kernel_log: "off"
        node_id: ${env:NODE_NAME}
    service:
      extensions:
      - health_check
      pipelines:
        logs:
          exporters:
          - clickhouse
          processors:
          - batch
          receivers:
          - containerd
      telemetry:
        logs:
          encoding: json
        metrics:
          readers:
          - pull:
              exporter:
                prometheus:
                  host: ${env:POD_IP}
                  port: 8888
  empty: ""

---
# Source: containerd-collector/templates/daemonset.yaml
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: containerd-collector
  labels:
    app.kubernetes.io/name: containerd-collector
    app.kubernetes.io/instance: containerd-collector
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: containerd-collector
      app.kubernetes.io/instance: containerd-collector
  updateStrategy:
    # No surge: two pods on one node cannot share the data directory.
    rollingUpdate:
      maxUnavailable: 10%
  template:
    metadata:
      labels:
        app.kubernetes.io/name: containerd-collector
        app.kubernetes.io/instance: containerd-collector
      annotations:
        checksum/config: d34fddd5c6302cb14a817ec2ef31fa1cfa445208ac5e50f10ee8229f6fad63a2
        prometheus.io/port: "8888"
        prometheus.io/scrape: "true"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      priorityClassName: system-node-critical
      nodeSelector:
        kubernetes.io/os: linux
      tolerations:
        - operator: Exists
      containers:
        - name: collector
          image: registry.example/containerd-collector:0.2.0
          imagePullPolicy: IfNotPresent
          args:
            - --config=/etc/containerd-collector/config.yaml
            - --shutdown-timeout=10s
          env:
            - name: CONTAINERD_ADDRESS
              value: /run/containerd/containerd.sock
            - name: NODE_NAME
              valueFrom:
                fieldRef:
                  fieldPath: spec.nodeName
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
          envFrom:
            - secretRef:
                name: containerd-collector
                optional: false
          ports:
            - name: health
              containerPort: 13133
            - name: metrics
              containerPort: 8888
          livenessProbe:
            failureThreshold: 6
            httpGet:
              path: /
              port: health
            timeoutSeconds: 5
          readinessProbe:
            httpGet:
              path: /ready
              port: health
            timeoutSeconds: 5
          resources:
            limits:
              memory: 256Mi
            requests:
              cpu: 50m
              memory: 128Mi
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
              - ALL
            readOnlyRootFilesystem: true
            runAsUser: 0
            seccompProfile:
              type: RuntimeDefault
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
              # Under cgroup v1 each controller is a mount of its own. Kubernetes knows this key from 1.30.
              recursiveReadOnly: IfPossible
            # The whole folder, since the kubelet never updates a subPath.
            - name: collector-secret
              mountPath: /etc/containerd-collector-secret
              readOnly: true
      volumes:
        - name: containerd
          hostPath:
            path: /run/containerd
            type: Directory
        - name: data
          hostPath:
            path: /var/lib/containerd-collector
            type: DirectoryOrCreate
        - name: config
          configMap:
            name: containerd-collector
        - name: cgroups
          hostPath:
            path: /sys/fs/cgroup
            type: Directory
        - name: collector-secret
          projected:
            sources:
              # A Secret without this key means no password. With it, the later source wins.
              - configMap:
                  name: containerd-collector
                  items:
                    - key: empty
                      path: CLICKHOUSE_PASSWORD
              - secret:
                  name: containerd-collector
                  optional: false
