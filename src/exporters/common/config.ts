/** The keys of the Collector's configgrpc and confighttp. */
import { z } from 'zod';
import { headers, ignored, proxyUrl, refused } from '../../config/fields';
import { tlsSchema } from '../../config/tls';

export const CONNECTIONS = 'one connection is kept, with the settings of Node';

export const connectionKeys = {
  headers,
  tls: tlsSchema,
  proxy_url: proxyUrl,
  // A template may leave either empty.
  auth: z
    .union([
      z.strictObject({ authenticator: z.string().trim().optional() }),
      z.string().refine((text) => text === '', 'must be a block, as in auth: {authenticator: NAME}'),
    ])
    .transform((auth) => (typeof auth === 'string' ? undefined : auth.authenticator || undefined))
    .optional(),
  insecure: refused('move it under tls'),
  middlewares: refused('there are no middleware extensions; remove it'),
  ...ignored(CONNECTIONS, 'read_buffer_size', 'write_buffer_size', 'keepalive'),
};

export const httpKeys = {
  ...connectionKeys,
  cookies: refused('no cookies are kept; remove it'),
  ...ignored('the level of gzip is fixed', 'compression_params'),
  ...ignored(
    CONNECTIONS,
    'max_idle_conns',
    'max_idle_conns_per_host',
    'max_conns_per_host',
    'idle_conn_timeout',
    'disable_keep_alives',
  ),
  ...ignored('requests use HTTP/1.1', 'http2_read_idle_timeout', 'http2_ping_timeout', 'force_attempt_http2'),
};
