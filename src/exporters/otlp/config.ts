import { z } from 'zod';
import { compression, headers, ignored, parsed, parseHttpUrl, takeLogin } from '../../config/fields';
import { sendingKeys } from '../../config/sending';
import { CONNECTIONS, connectionKeys, httpKeys } from '../common/config';
import { isAuthority, parseTarget } from './target';

const httpUrl = parsed((text) => parseHttpUrl(text, 'http://backend:4318'));

export const otlpHttpSchema = z
  .strictObject({
    endpoint: httpUrl.optional(),
    logs_endpoint: httpUrl.optional(),
    encoding: z.enum(['proto', 'json']).default('proto'),
    compression,
    ...httpKeys,
    ...sendingKeys('30s'),
    ...ignored('there are only logs here', 'traces_endpoint', 'metrics_endpoint', 'profiles_endpoint'),
  })
  .transform((config, context) => {
    const given = config.logs_endpoint ?? config.endpoint;
    if (!given) {
      context.addIssue({ code: 'custom', path: ['endpoint'], message: 'is required, such as http://backend:4318' });
      return z.NEVER;
    }
    const url = new URL(given);
    if (!config.logs_endpoint && /\/v1\/logs\/?$/.test(url.pathname))
      context.addIssue({
        code: 'custom',
        path: ['endpoint'],
        message: 'gets /v1/logs added to it; leave that off, or use logs_endpoint',
      });
    if (!config.logs_endpoint) url.pathname = `${url.pathname.replace(/\/$/, '')}/v1/logs`;
    return { ...config, url, login: takeLogin(url) };
  });

export const otlpGrpcSchema = z.strictObject({
  endpoint: parsed(parseTarget),
  user_agent: z
    .string()
    .regex(/^[\x20-\x7e]*$/, 'must be ASCII text on one line')
    .optional(),
  compression,
  ...connectionKeys,
  headers: headers.refine(
    (all) => Object.keys(all).every((name) => /^[\w.-]+$/.test(name)),
    'must have names of letters, digits, - _ and .',
  ),
  ...sendingKeys('5s'),
  authority: z
    .string()
    .refine((text) => text === '' || isAuthority(text), 'must be a host, or host:port')
    .optional(),
  ...ignored(CONNECTIONS, 'balancer_name', 'wait_for_ready'),
});

export type OtlpHttpConfig = z.output<typeof otlpHttpSchema>;
export type OtlpGrpcConfig = z.output<typeof otlpGrpcSchema>;
