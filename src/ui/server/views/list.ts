import type { Envelope } from '../../api';
import { nodes } from './nodes';
import { overview } from './overview';
import { pod } from './pod';
import type { View } from './view';
import { workload } from './workload';

/** Each has a page at its name, and its answer below `/api`. */
export const VIEWS = { failures: overview, workload, pod, nodes };

export type ViewName = keyof typeof VIEWS;
export type Answer<Name extends ViewName> = Envelope & ((typeof VIEWS)[Name] extends View<infer Data> ? Data : never);
