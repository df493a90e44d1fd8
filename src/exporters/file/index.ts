import { resolve } from 'node:path';
import { z } from 'zod';
import { ignored, refused } from '../../config/fields';
import { sendingKeys } from '../../config/sending';
import { defineExporter, type SendResult } from '../../model/components';
import type { Unwritten } from '../../telemetry/output';
import { textSender, writeFailure } from '../common/text-sender';
import { toOtlpJson } from './otlp-json';
import { writeToPath } from './write';

export const fileExporter = defineExporter({
  type: 'file',
  schema: z.strictObject({
    path: z.string().min(1),
    append: z.boolean().default(false),
    create_directory: z.boolean().default(false),
    format: z
      .string()
      .refine((format) => format === 'json', 'can only be json, which writes OTLP JSON lines')
      .default('json'),
    ...sendingKeys('0s'),
    rotation: refused('set append: true, and rotate with logrotate; the file is opened anew for each write'),
    compression: refused('the file is plain JSON lines; remove it'),
    encoding: refused('there are no encoding extensions; remove it'),
    group_by: refused('use one file exporter for each pipeline'),
    ...ignored('each write is synced', 'flush_interval'),
    ...ignored('files and folders are private to the user', 'directory_permissions'),
  }),
  create(config, { id }) {
    const path = resolve(config.path);
    const write = (text: Unwritten): Promise<void> => writeToPath(path, config, text);
    let preparing: Promise<SendResult> | undefined;
    return {
      prepare() {
        // One that has passed its deadline may still be waiting for the disk.
        preparing ??= write({ bytes: Buffer.alloc(0) })
          .then(
            (): SendResult => ({ outcome: 'delivered' }),
            (error) => writeFailure(path, error),
          )
          .finally(() => {
            preparing = undefined;
          });
        return preparing;
      },
      send: textSender(id, { name: path, render: (records) => `${JSON.stringify(toOtlpJson(records))}\n`, write }),
    };
  },
});
