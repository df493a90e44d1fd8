import type { Question } from '../question';
import { churn, latestEvents } from './activity';
import { crashes } from './crashes';
import { exits } from './exits';
import { failures } from './failures';
import { gaps } from './gaps';
import { memory } from './memory';
import { nodes } from './nodes';
import { killsOverTime, oom } from './oom';
import { startup } from './startup';
import { failuresOverTime } from './tally';
import { timeline } from './timeline';
import { why } from './why';

/** One with a `terminal` is the report of that name. One with a `panel` is on the dashboard, in this order. */
export const QUESTIONS = {
  failuresOverTime,
  failures,
  why,
  killsOverTime,
  oom,
  memory,
  exits,
  crashes,
  churn,
  timeline,
  startup,
  gaps,
  nodes,
  latestEvents,
} satisfies Record<string, Question>;
