---
# Source: containerd-collector/templates/rbac.yaml
apiVersion: v1
kind: ServiceAccount
metadata:
  name: containerd-collector
  labels:
    app.kubernetes.io/name: containerd-collector
    app.kubernetes.io/instance: containerd-collector
---
# Source: containerd-collector/templates/rbac.yaml
apiVersion: v1
kind: ServiceAccount
metadata:
  name: containerd-collector-cluster
  labels:
    app.kubernetes.io/name: containerd-collector
    app.kubernetes.io/instance: containerd-collector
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
  cluster.yaml: |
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
      kubernetes_cluster: {}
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
          - kubernetes_cluster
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
# Source: containerd-collector/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: default-containerd-collector
  labels:
    app.kubernetes.io/name: containerd-collector
    app.kubernetes.io/instance: containerd-collector
rules:
  # Whoever may list pods can read every pod's environment in the cluster. The collector keeps none of it.
  - { apiGroups: [""], resources: [pods], verbs: [list, watch] }
  - { apiGroups: [""], resources: [events], verbs: [list] }
---
# Source: containerd-collector/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: default-containerd-collector-cluster
  labels:
    app.kubernetes.io/name: containerd-collector
    app.kubernetes.io/instance: containerd-collector
rules:
  # Pods, and the templates in their owners, show every pod's environment. The collector keeps none of it.
  - { apiGroups: [""], resources: [pods, events, nodes], verbs: [list, watch] }
  - { apiGroups: [batch], resources: [jobs], verbs: [list, watch] }
  # An owner is read only while its pods are refused.
  - { apiGroups: [apps], resources: [replicasets, statefulsets, daemonsets], verbs: [list] }
  - { apiGroups: [""], resources: [replicationcontrollers], verbs: [list] }
---
# Source: containerd-collector/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: default-containerd-collector
  labels:
    app.kubernetes.io/name: containerd-collector
    app.kubernetes.io/instance: containerd-collector
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: default-containerd-collector
subjects:
  - kind: ServiceAccount
    name: containerd-collector
    namespace: default
---
# Source: containerd-collector/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: default-containerd-collector-cluster
  labels:
    app.kubernetes.io/name: containerd-collector
    app.kubernetes.io/instance: containerd-collector
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: default-containerd-collector-cluster
subjects:
  - kind: ServiceAccount
    name: containerd-collector-cluster
    namespace: default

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
    type: RollingUpdate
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
      serviceAccountName: containerd-collector
      automountServiceAccountToken: true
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

---
# Source: containerd-collector/templates/deployment.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: containerd-collector-cluster
  labels:
    app.kubernetes.io/name: containerd-collector-cluster
    app.kubernetes.io/instance: containerd-collector
spec:
  replicas: 1
  strategy:
    # Two pods cannot share the data directory.
    type: Recreate
  selector:
    matchLabels:
      app.kubernetes.io/name: containerd-collector-cluster
      app.kubernetes.io/instance: containerd-collector
  template:
    metadata:
      labels:
        app.kubernetes.io/name: containerd-collector-cluster
        app.kubernetes.io/instance: containerd-collector
      annotations:
        checksum/config: 2892d408bf7750ace4432c3d0e537dca8a10d660c09ccda815bfc1cba2b55bb9
        prometheus.io/port: "8888"
        prometheus.io/scrape: "true"
    spec:
      serviceAccountName: containerd-collector-cluster
      automountServiceAccountToken: true
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      # It tells of a full cluster, and so must find room in one.
      priorityClassName: system-node-critical
      nodeSelector:
        kubernetes.io/os: linux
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
              memory: 512Mi
            requests:
              cpu: 50m
              memory: 160Mi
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
            - name: data
              mountPath: /var/lib/containerd-collector
            - name: config
              mountPath: /etc/containerd-collector
              readOnly: true
            # The whole folder, since the kubelet never updates a subPath.
            - name: collector-secret
              mountPath: /etc/containerd-collector-secret
              readOnly: true
      volumes:
        - name: data
          hostPath:
            path: /var/lib/containerd-collector-cluster
            type: DirectoryOrCreate
        - name: config
          configMap:
            name: containerd-collector
            items:
              - key: cluster.yaml
                path: config.yaml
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
