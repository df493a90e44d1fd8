/** The same for the same bug, whatever differs between two of its failures. */
import { createHash } from 'node:crypto';
import type { Exception } from '../payload';

/** A message is cut in bytes, and so at another word when its numbers are longer. */
const MOST_WORDS = 24;

/** A variable's or a module's name, in which a digit is no number. */
const NAMED = /\b[A-Z][A-Z\d]*(?:_[A-Z][A-Z\d]*)+\b|(?<=(?:module|package|named) ['"])[\w./@-]+/g;

/** What varies, in the order in which it is taken out. */
const VARYING = [
  // E-mail addresses, temporary files, IPv6 addresses, and the value of any id.
  /[\w.+-]+@[\w.-]+|\/tmp\/\S+|(?<!\w)[\da-f]{0,4}(?::[\da-f]{0,4}){2,}(?!\w)|(?<=(?:\b|_)(?:(?:id|uid|uuid)"?[=:] ?|(?:pod|node|host|hostname)(?:=|": ?))"?)[^\s"]+/gi,
  // A pod's name, whose end is drawn from these letters.
  /(?<![\w.-])[\w.-]+-[bcdfghjklmnpqrstvwxz2456789]{5}(?![\w-])/g,
  // A word or a host's name with a digit in it, and the unit that follows a number.
  /(?<![\w.+=-])[\w.+-]*\d[\w.+=-]*(?: ?(?:[nµum]?s|secs?|(?:milli)?seconds?|min(?:ute)?s?|h(?:ours?)?|days?|bytes?|[kmgt]?i?b|[ap]m|times?)\b)?|(?<==)[\w.+-]*\d[\w.+-]*/gi,
  // Hexadecimal that happens to have no digit, a random mix of cases, and the names in a date.
  /\b(?:[a-f]{4,}|[A-F]{4,}|\w*(?:[A-Z]{1,2}[a-z]{1,2}){3}[A-Z]\w*|Mon|Tue|Wed|Thu|Fri|Sat|Sun|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)\b/g,
];

export function fingerprintOf(cause: string, { type = '', message = '' }: Exception = {}): string {
  const named = message.replace(NAMED, (name) => name.replace(/\d/g, ''));
  const words =
    VARYING.reduce((text, pattern) => text.replace(pattern, ' '), named).match(/(?<![\p{L}_])[\p{L}_]{1,40}/gu) ?? [];
  // One thing or several is a matter of number too.
  const stems = words.slice(0, MOST_WORDS).map((word) => word.replace(/(?:ies|y|e?s|e)$/, ''));
  return createHash('sha256')
    .update([cause, type, ...stems].join(' '))
    .digest('hex')
    .slice(0, 16);
}
