import { mkdir, open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { ignored, refused } from '../../config/fields';
import { sendingKeys } from '../../config/sending';
import { defineExporter, type SendResult } from '../../model/components';
import { asError } from '../../model/errors';
import { PRIVATE_FILE } from '../../storage/files';
import { toOtlpJson } from './otlp-json';

/** Files that this process has emptied already, so that a reload does not empty them again. */
const begun = new Set<string>();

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
  create(config) {
    const path = resolve(config.path);

    async function write(text: string): Promise<SendResult> {
      try {
        if (config.create_directory) await mkdir(dirname(path), { recursive: true, mode: 0o700 });
        const file = await open(path, config.append || begun.has(path) ? 'a' : 'w', PRIVATE_FILE);
        begun.add(path);
        try {
          const stat = await file.stat();
          // Half a line, as a full disk leaves it, would spoil the next one too.
          await file.writeFile(text).catch(async (error) => {
            if (stat.isFile()) await file.truncate(stat.size);
            throw error;
          });
          if (stat.isFile()) await file.datasync();
        } finally {
          await file.close();
        }
        return { outcome: 'delivered' };
      } catch (error) {
        return { outcome: 'blocked', cause: asError(error) };
      }
    }

    return { prepare: () => write(''), send: (records) => write(`${JSON.stringify(toOtlpJson(records))}\n`) };
  },
});
