import { promisify } from 'node:util';
import { z } from 'zod';
import { ignored, inAnyCase } from '../../config/fields';
import { sendingKeys } from '../../config/sending';
import { defineExporter } from '../../model/components';
import type { Attributes, LogRecord } from '../../model/record';
import { formatTime } from '../../model/time';
import { asText } from '../../model/values';
import { createLog, printable } from '../../telemetry/log';

const headline = ({ time, severityText, eventName, body }: LogRecord): string =>
  `${formatTime(time)} ${severityText.padEnd(5)} ${eventName} ${body}`;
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
    use_internal_logger: z.boolean().default(true),
    output_paths: z
      .array(z.enum(['stdout', 'stderr']))
      .min(1)
      .default(['stdout']),
    ...sendingKeys('0s'),
    ...ignored('every record is printed', 'sampling_initial', 'sampling_thereafter'),
  }),
  create(config, { id }) {
    const log = createLog(id);
    return {
      async send(records) {
        const lines = LINES[config.verbosity]([...records]);
        if (config.use_internal_logger) for (const line of lines) log.info(line);
        else {
          const text = lines.map((line) => `${printable(line)}\n`).join('');
          // Waiting for a slow reader leaves the records on disk, not in the stream's buffer.
          for (const name of config.output_paths)
            await promisify<string, void>(process[name].write.bind(process[name]))(text);
        }
        return { outcome: 'delivered' };
      },
    };
  },
});
