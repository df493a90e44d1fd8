/** Keys of a record's resource. */
export const Res = {
  serviceName: 'service.name',
  hostName: 'host.name',
  /** The receiver's `node_id`, where `resource_detection` has replaced it as `host.name`. */
  nodeId: 'containerd.node.id',
  runtimeName: 'container.runtime.name',
  runtimeVersion: 'container.runtime.version',
  containerId: 'container.id',
  containerName: 'container.name',
  imageName: 'container.image.name',
  imageTags: 'container.image.tags',
  imageRef: 'containerd.image.ref',
  containerKind: 'containerd.container.kind',
  k8sNamespace: 'k8s.namespace.name',
  k8sPod: 'k8s.pod.name',
  k8sPodUid: 'k8s.pod.uid',
  k8sContainer: 'k8s.container.name',
  k8sRestartCount: 'k8s.container.restart_count',
  k8sDeployment: 'k8s.deployment.name',
  k8sReplicaSet: 'k8s.replicaset.name',
  k8sStatefulSet: 'k8s.statefulset.name',
  k8sDaemonSet: 'k8s.daemonset.name',
  k8sJob: 'k8s.job.name',
  k8sCronJob: 'k8s.cronjob.name',
  workloadKind: 'containerd.workload.kind',
  workloadName: 'containerd.workload.name',
  workloadRevision: 'containerd.workload.revision',
} as const;

/** Keys of a resource that say where its node is. It is processors that give them to a node's records. */
export const Site = {
  cluster: 'k8s.cluster.name',
  clusterUid: 'k8s.cluster.uid',
  node: 'k8s.node.name',
} as const;

/** The runtime's name, which the receiver also gives as `service.name`. */
export const RUNTIME = 'containerd';

/** Keys of a record's own attributes. */
export const Attr = {
  uid: 'log.record.uid',
  namespace: 'containerd.namespace',
  topic: 'containerd.topic',
  type: 'containerd.event.type',
  payload: 'containerd.event.payload',
  pid: 'process.pid',
  exitCode: 'process.exit.code',
  execId: 'containerd.exec.id',
  exitReason: 'containerd.exit.reason',
  exitDuplicate: 'containerd.exit.duplicate',
  exitJudged: 'containerd.exit.judged',
  inferred: 'containerd.event.inferred',
  lifetimeMs: 'containerd.run.duration_ms',
  failureCause: 'containerd.failure.cause',
  fingerprint: 'containerd.failure.fingerprint',
  errorType: 'error.type',
  exceptionType: 'exception.type',
  exceptionMessage: 'exception.message',
  memoryLimit: 'containerd.memory.limit',
  memoryPeak: 'containerd.memory.peak',
} as const;

/** What people see, and give as a filter, for the records that name no cluster. */
export const NO_CLUSTER = '(none)';
