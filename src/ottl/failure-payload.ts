/** A failure's payload is JSON in a text. An edit of that text, such as a mask for `password=\S+`, must leave it readable. */
import { parseJson } from '../model/json';

/** Our receiver writes the cause first. */
const START = '{"cause":"';
/** The keys that hold users' text. */
const TEXTS = ['message', 'log', 'process'];

function withTexts(payload: object, change: (text: string) => string | undefined): string {
  return JSON.stringify(payload, (key, value) =>
    TEXTS.includes(key) && typeof value === 'string' ? change(value) : value,
  );
}

/** Just `edit`, unless that would break a failure's payload, or run on from one of its texts into the next. */
export function editText(text: string, edit: (text: string) => string): string {
  const edited = edit(text);
  const payload = edited !== text && text.startsWith(START) && edited.startsWith('{') && parseJson(text);
  if (!payload) return edited;
  const [whole, within] = [parseJson(edited), withTexts(payload, edit)];
  if (within !== text) return whole && Object.keys(whole).length === Object.keys(payload).length ? edited : within;
  // What it was meant to remove may lie in the texts.
  return whole ? edited : withTexts(payload, () => undefined);
}
