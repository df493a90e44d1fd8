/** Tells of nodes that join or leave, so that a node which was removed is not taken for one that fell silent. */
import { ownRecord } from '../../failures/record';
import { LASTING } from '../../failures/timing';
import { nameAt, timeAt } from '../../kubernetes/json';
import { JOINED_TYPE, LEFT_TYPE } from '../../model/heartbeat';
import { Site } from '../../model/names';
import type { LogRecord } from '../../model/record';
import { fromMillis } from '../../model/time';
import type { Origin } from '../common/spells';

const KINDS = {
  joined: ['/kubernetes/node-joined', JOINED_TYPE],
  left: ['/kubernetes/node-left', LEFT_TYPE],
} as const;

export interface Node {
  readonly uid: string;
  readonly name: string;
  readonly createdAt: number;
}

export type NodeNames = readonly (readonly [uid: string, name: string])[];

export function cutNode(json: unknown): Node {
  const [uid = '', name = ''] = ['uid', 'name'].map((key) => nameAt(json, 'metadata', key));
  return { uid, name, createdAt: timeAt(json, 'metadata', 'creationTimestamp') ?? 0 };
}

export class Nodes {
  private readonly names: Map<string, string>;
  /** Those of the saved state that the API server has not shown yet. */
  private readonly unseen: Set<string>;

  /** With nothing `saved`, the nodes that have long been there are no news. */
  constructor(
    private readonly saved: NodeNames | undefined,
    private readonly origin: Origin,
    private readonly emit: (record: LogRecord) => void,
  ) {
    this.names = new Map(saved);
    this.unseen = new Set(this.names.keys());
  }

  get all(): NodeNames {
    return [...this.names];
  }

  put({ uid, name, createdAt }: Node): void {
    this.unseen.delete(uid);
    if (this.names.has(uid)) return;
    this.names.set(uid, name);
    if (this.saved || createdAt > Date.now() - LASTING.lookBack) this.tell('joined', uid, name, createdAt);
  }

  remove(uid: string): void {
    const name = this.names.get(uid);
    this.names.delete(uid);
    if (name !== undefined) this.tell('left', uid, name, Date.now());
  }

  /** Call when a list is complete. */
  listed(): void {
    for (const uid of this.unseen) this.remove(uid);
    this.unseen.clear();
  }

  private tell(kind: keyof typeof KINDS, uid: string, node: string, time: number): void {
    const { idOf, resource } = this.origin;
    const heading = {
      id: idOf(Buffer.from(JSON.stringify(['node', kind, uid]))),
      time: fromMillis(time),
      namespace: '',
      resource: new Map(resource()).set(Site.node, node),
    };
    const [topic, type] = KINDS[kind];
    this.emit(ownRecord(heading, topic, type, { node, uid }, `the node ${node} ${kind} the cluster`));
  }
}
