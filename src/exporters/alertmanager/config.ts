import { z } from 'zod';
import {
  ignored,
  type Login,
  parsed,
  parseHttpUrl,
  parsePageUrl,
  positiveInterval,
  takeLogin,
} from '../../config/fields';
import { sendingKeys } from '../../config/sending';
import { httpKeys } from '../common/config';

export const ALERTS_PATH = '/api/v2/alerts';

interface Instance {
  readonly url: URL;
  readonly login: Login | undefined;
}

function parseInstance(text: string): Instance {
  const url = parseHttpUrl(text.trim(), 'http://alertmanager:9093, or a list of them');
  // The browser's address bar, and other senders' configs, have these.
  url.pathname = url.pathname.replace(/(\/api\/v[12](\/alerts)?)?\/*$/, ALERTS_PATH);
  url.hash = '';
  return { url, login: takeLogin(url) };
}

const instance = parsed(parseInstance);

/** `severity`, `severity_attribute`, `generator_url`, `event_labels` and `api_version` are the Collector's keys. */
export const alertmanagerSchema = z
  .strictObject({
    endpoint: z.union([instance.transform((one) => [one]), z.array(instance).min(1)]),
    generator_url: parsed((text) => (text ? parsePageUrl(text) : undefined)).optional(),
    severity: z.string().min(1).default('warning'),
    severity_attribute: z.string().optional(),
    event_labels: z.array(z.string().min(1)).default([]),
    // The kubelet's longest back-off is 5 minutes, and a lasting failure is told as often.
    resolve_after: positiveInterval.prefault('6m'),
    max_age: positiveInterval.prefault('1h'),
    ...httpKeys,
    ...sendingKeys('10s'),
    ...ignored('version 2 is used', 'api_version'),
    ...ignored('Alertmanager takes no compressed request', 'compression'),
  })
  .transform((config) => ({ ...config, ...(config.endpoint[0] as Instance) }));

export type AlertmanagerConfig = z.output<typeof alertmanagerSchema>;
