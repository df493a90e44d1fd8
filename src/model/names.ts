/** Keys of a record's resource. */
export const Res = {
  serviceName: 'service.name',
  hostName: 'host.name',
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
} as const;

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
  inferred: 'containerd.event.inferred',
  lifetimeMs: 'containerd.run.duration_ms',
} as const;
