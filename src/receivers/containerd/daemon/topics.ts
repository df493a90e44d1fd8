/** containerd's topics, by the type of their events. */
export const TOPICS = {
  TaskCreate: '/tasks/create',
  TaskStart: '/tasks/start',
  TaskExit: '/tasks/exit',
  TaskDelete: '/tasks/delete',
  TaskOOM: '/tasks/oom',
  TaskExecAdded: '/tasks/exec-added',
  TaskExecStarted: '/tasks/exec-started',
  TaskPaused: '/tasks/paused',
  TaskResumed: '/tasks/resumed',
  TaskCheckpointed: '/tasks/checkpointed',
  ContainerCreate: '/containers/create',
  ContainerUpdate: '/containers/update',
  ContainerDelete: '/containers/delete',
  ImageCreate: '/images/create',
  ImageUpdate: '/images/update',
  ImageDelete: '/images/delete',
  ContentCreate: '/content/create',
  ContentDelete: '/content/delete',
  SnapshotPrepare: '/snapshot/prepare',
  SnapshotCommit: '/snapshot/commit',
  SnapshotRemove: '/snapshot/remove',
  NamespaceCreate: '/namespaces/create',
  NamespaceUpdate: '/namespaces/update',
  NamespaceDelete: '/namespaces/delete',
  SandboxCreate: '/sandboxes/create',
  SandboxStart: '/sandboxes/start',
  SandboxExit: '/sandboxes/exit',
} as const;

export type EventType = keyof typeof TOPICS;

/** The field of the payload that names the container, if events of this type are about one. */
export function containerIdField(type: string): 'container_id' | 'id' | 'sandbox_id' | undefined {
  if (type.startsWith('Task')) return 'container_id';
  if (type.startsWith('Container')) return 'id';
  return type.startsWith('Sandbox') ? 'sandbox_id' : undefined;
}
