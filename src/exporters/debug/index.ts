import { z } from 'zod';
import { ignored, inAnyCase, older } from '../../config/fields';
import { sendingKeys } from '../../config/sending';
import { defineExporter, type Exporter } from '../../model/components';
import { HEARTBEAT_TYPE } from '../../model/heartbeat';
import { Attr } from '../../model/names';
import type { Attributes, LogRecord } from '../../model/record';
import { formatTime } from '../../model/time';
import { asText } from '../../model/values';
import { printable } from '../../model/wording';
import { logLine, logStream } from '../../telemetry/log';
import { type StreamName, writeTo } from '../../telemetry/output';
import { textSender } from '../common/text-sender';

const headline = ({ time, severityText, eventName, body }: LogRecord): string =>
  `${formatTime(time)} ${severityText.padEnd(5)} ${eventName} ${asText(body)}`;
const entries = (prefix: string, map: Attributes): string[] =>
  [...map].map(([key, value]) => `  ${prefix} ${key}: ${asText(value)}`);

const LINES: Readonly<Record<'basic' | 'normal' | 'detailed', (records: LogRecord[]) => string[]>> = {
  basic: (records) => [`${records.length} log record(s)`],
  normal: (records) => records.map(headline),
  detailed: (records) =>
    records.flatMap((record) => [
      headline(record),
      ...entries('resource ', record.resource),
      ...entries('attribute', record.attributes),
    ]),
};

export const debugExporter = defineExporter({
  type: 'debug',
  schema: z.strictObject({
    verbosity: inAnyCase('basic', 'normal', 'detailed').prefault('basic'),
    loglevel: older('verbosity', inAnyCase('debug', 'info', 'warn', 'error', 'dpanic', 'panic', 'fatal'), (level) =>
      level === 'debug' ? 'detailed' : level === 'info' ? 'normal' : 'basic',
    ),
    use_internal_logger: z.boolean().default(true),
    output_paths: z
      .array(z.enum(['stdout', 'stderr']))
      .min(1)
      .default(['stdout']),
    ...sendingKeys('0s'),
    ...ignored('every record is printed', 'sampling_initial', 'sampling_thereafter'),
  }),
  create(config, { id }) {
    const format = (line: string): string =>
      config.use_internal_logger ? logLine('info', id, line) : `${printable(line)}\n`;
    function render(records: LogRecord[]): string {
      const shown = records.filter(({ attributes }) => attributes.get(Attr.type) !== HEARTBEAT_TYPE);
      return shown.length > 0 ? LINES[config.verbosity](shown).map(format).join('') : '';
    }
    const senderTo = (name: StreamName): Exporter['send'] =>
      textSender(id, { name, render, write: (text) => writeTo(name, text) });
    const senders = { stdout: senderTo('stdout'), stderr: senderTo('stderr') };
    return {
      // Unlike the log's own lines, these wait for a slow reader, so the records stay on disk.
      async send(records, attempt) {
        for (const name of config.use_internal_logger ? [logStream()] : config.output_paths) {
          const result = await senders[name](records, attempt);
          if (result.outcome !== 'delivered') return result;
        }
        return { outcome: 'delivered' };
      },
    };
  },
});

/** The older name. It is no alias, since configs often have both, and each then needs a queue of its own. */
export const loggingExporter = { ...debugExporter, type: 'logging' };
