import { SEVERITY_NAMES } from '../../model/record';

/** Takes a name in any case, or "1" to "24". */
export function severityNamed(text: string): number {
  const number = /^\d+$/.test(text) ? Number(text) : SEVERITY_NAMES.indexOf(text.toUpperCase()) + 1;
  if (number < 1 || number > SEVERITY_NAMES.length)
    throw new Error('must be a severity such as INFO, WARN or ERROR, or 1 to 24');
  return number;
}
