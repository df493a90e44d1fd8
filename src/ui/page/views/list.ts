import type { VNode } from 'preact';
import type { Answer, ViewName } from '../../server/views/list';
import * as nodes from './nodes';
import * as failures from './overview';
import * as pod from './pod';
import * as workload from './workload';

export interface Drawn<Name extends ViewName> {
  /** The title and the filters. They stay while there is no answer, so that a wrong one can be put right. */
  Head(props: { answer?: Answer<Name> }): VNode;
  Body(props: { answer: Answer<Name> }): VNode;
}

export const VIEWS: { readonly [Name in ViewName]: Drawn<Name> } = { failures, workload, pod, nodes };
