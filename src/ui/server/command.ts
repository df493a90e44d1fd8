/** The `report` command that asks a view's question, as a shell would take it. */
import { printable } from '../../model/wording';
import type { Filter } from '../../reports/filter';
import type { Question } from '../../reports/question';
import { QUESTIONS } from '../../reports/questions/list';

export type Flag = readonly [name: string, value: string];

function quoted(word: string): string {
  if (/^[\w@+:,./-][\w@+=:,./-]*$/.test(word)) return word;
  if (printable(word) === word) return `'${word.replaceAll("'", "'\\''")}'`;
  // A control character would act as soon as it was pasted into a terminal.
  const bytes = [...Buffer.from(word)].map((byte) =>
    /[\w ./:-]/.test(String.fromCharCode(byte))
      ? String.fromCharCode(byte)
      : `\\x${byte.toString(16).padStart(2, '0')}`,
  );
  return `$'${bytes.join('')}'`;
}

export function commandFor(
  name: keyof typeof QUESTIONS,
  named: string,
  filter: Filter,
  shared: readonly Flag[],
): string {
  const [{ since, until, noExecs }, { takes, terminal }] = [filter, QUESTIONS[name] as Question];
  const subject = terminal?.subject && named;
  const given = takes.flatMap((key): Flag[] => (filter[key] ? [[key, filter[key]]] : []));
  const flags = [['since', since.toISOString()], ['until', until.toISOString()], ...given, ...shared] as const;
  const words = flags.map(([key, value]) => `--${key}${value.startsWith('-') ? '=' : ' '}${quoted(value)}`);
  if (noExecs && terminal?.subject === 'pod') words.push('--no-execs');
  if (subject?.startsWith('-')) words.push('--', quoted(subject));
  else if (subject) words.unshift(quoted(subject));
  return ['containerd-collector report', name, ...words].join(' ');
}
