/** A search finds what has all of its words, in any order and any case. A cause is found by any of its names. */
import type { Params } from '../clickhouse/connections/connection';
import { INDEXED_TEXT, SHORT_ID, TEXTS } from '../clickhouse/schema/workloads';
import type { Cause } from '../failures/causes';
import { UsageError } from '../model/errors';
import { bare, causesCalled, withoutKind } from './pasted';
import { all } from './sql';

/** More would pass ClickHouse's default limit on a query's size. */
const MOST_TERMS = 64;
/** The index is asked of so many terms, the longest. Further ones rule out little more. */
const MOST_HINTS = 4;
/** No cause has a name of more words. */
const LONGEST_NAME = 7;

interface Term {
  readonly text: string;
  /** Those that are called that. */
  readonly causes: readonly Cause[];
}

function termsOf(search = ''): Term[] {
  const words = search
    .replace(/^(new with )?revision |^new with /i, '')
    .split(/\s+/)
    .map((word) => withoutKind(bare(word.replace(/^[“…]+|[”…]+$|(?<=\w),$/g, ''))))
    .filter(Boolean);
  if (words.length > MOST_TERMS) throw new UsageError(`a search may have at most ${MOST_TERMS} words`);
  const terms: Term[] = [];
  while (words.length > 0) {
    let length = Math.min(LONGEST_NAME, words.length);
    while (length > 1 && causesCalled(words.slice(0, length).join(' ')).length === 0) length--;
    const text = words.splice(0, length).join(' ');
    terms.push({ text, causes: causesCalled(text) });
  }
  return terms;
}

/** Each term, and the longest part of it that JSON and lower-casing leave as it is, for the index. */
export function termParams(search?: string): Params {
  const plain = (text: string): string =>
    (text.toLowerCase().match(/[a-z\d .:=-]+/g) ?? []).reduce((a, b) => (b.length > a.length ? b : a), '');
  return Object.fromEntries(
    termsOf(search).flatMap(({ text }, index) => [
      [`term${index}`, text],
      [`like${index}`, `%${plain(text)}%`],
    ]),
  );
}

const ASCII = /^[ -~]*$/;

const has = (haystack: string, { text }: Term, index: number): string =>
  `positionCaseInsensitive${ASCII.test(text) ? '' : 'UTF8'}(${haystack}, {term${index}:String}) > 0`;

/** To follow another condition. */
export function andSearchIn(haystack: string, search?: string): string {
  return termsOf(search)
    .map((term, index) => ` AND ${has(haystack, term, index)}`)
    .join('');
}

const NAMES =
  "concat(k8s_cluster, '/', scope, '/', workload, ' ', scope, '/', k8s_pod, ' ', k8s_container, ' ', workload_kind, ' ', image_name, ' ', revision, ' ', node_id, ' ', fingerprint)";

/**
 * The condition that a failure is found. `candidates` is the FROM and WHERE of the rows that it is asked of. Their payloads are
 * read only where the small columns do not decide, and the index does not rule the words out. `areWhole` says that each row
 * is all of its failure, so that one which the index rules out is not needed for another's sake.
 */
export function isFound(search: string | undefined, candidates: string, areWhole: boolean): string {
  const terms = termsOf(search);
  if (terms.length === 0) return 'true';
  const texts = terms.filter(({ causes }) => causes.length === 0);
  const inColumns = terms.map((term, index) => {
    const places = [
      ...(texts.includes(term) ? [has('words', term, index)] : term.causes.map((cause) => `cause = '${cause}'`)),
      has(NAMES, term, index),
      ...(/^[\da-f]+$/.test(term.text) && term.text.length >= SHORT_ID
        ? [`startsWith(container_id, {term${index}:String})`]
        : []),
    ];
    return `(${places.join(' OR ')})`;
  });
  const hints = (wanted: readonly Term[]): string =>
    wanted
      .toSorted((a, b) => b.text.length - a.text.length)
      .slice(0, MOST_HINTS)
      .map((term) => ` AND indexHint(${INDEXED_TEXT} LIKE {like${terms.indexOf(term)}:String})`)
      .join('');
  // In a WHERE, or behind an OR, ClickHouse would parse and copy each payload several times.
  const anywhere = terms.map((term, index) => `greatest(${inColumns[index]}, ${has(TEXTS, term, index)})`);
  const byColumns = inColumns.join(' AND ');
  return `((${byColumns}) OR id GLOBAL IN (
    SELECT id ${candidates} AND NOT (${byColumns})${hints(terms.length === 1 ? terms : texts)}
    GROUP BY id HAVING max(${all(...anywhere)})))${areWhole ? hints(texts) : ''}`;
}
