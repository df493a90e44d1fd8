import { existsSync, readFileSync } from 'node:fs';
import type * as Tls from 'node:tls';
import { z } from 'zod';
import { ignored, interval, refused, secret } from './fields';
import { readText } from './read';
import { ConfigError } from './tree';

const version = z.enum(['1.0', '1.1', '1.2', '1.3']);

/** The Collector's client `tls` block. */
export const tlsSchema = z
  .strictObject({
    insecure: z.boolean().default(false),
    insecure_skip_verify: z.boolean().default(false),
    ca_file: z.string().optional(),
    ca_pem: secret.optional(),
    cert_file: z.string().optional(),
    cert_pem: secret.optional(),
    key_file: z.string().optional(),
    key_pem: secret.optional(),
    include_system_ca_certs_pool: z.boolean().default(false),
    server_name_override: z.string().optional(),
    min_version: version.default('1.2'),
    max_version: version.default('1.3'),
    cipher_suites: refused("Node's own list is used; set it with NODE_OPTIONS=--tls-cipher-list"),
    curve_preferences: refused("Node's own curves are used; remove it"),
    tpm: refused('give the key as key_file'),
    reload_interval: interval.optional(),
    ...ignored('only secure cipher suites are offered', 'include_insecure_cipher_suites'),
  })
  .superRefine((tls, context) => {
    const problem = (message: string): void => context.addIssue({ code: 'custom', message });
    for (const part of ['ca', 'cert', 'key'] as const) {
      if (tls[`${part}_file`] && tls[`${part}_pem`]) problem(`has both ${part}_file and ${part}_pem; keep one`);
    }
    if (!(tls.cert_file || tls.cert_pem) !== !(tls.key_file || tls.key_pem))
      problem('needs a certificate and its key together');
    if (tls.min_version > tls.max_version) problem('has a min_version above its max_version');
  })
  .prefault({});

export type TlsConfig = z.output<typeof tlsSchema>;

export interface TlsOptions {
  readonly secureContext: Tls.SecureContext;
  readonly rejectUnauthorized: boolean;
  readonly servername?: string;
}

/** Where Debian, Red Hat, SUSE and Alpine keep the CAs that the system trusts. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

/** The CAs that this system trusts, and that are not among those that Node comes with. */
function systemCas(builtIn: readonly string[]): string[] {
  const bare = (pem: string): string => pem.replace(/\s/g, '');
  const known = new Set(builtIn.map(bare));
  const files = [process.env.SSL_CERT_FILE || SYSTEM_BUNDLES.find(existsSync), process.env.NODE_EXTRA_CA_CERTS];
  return [...new Set(files)].flatMap((file) => {
    try {
      const pems = file
        ? readFileSync(file, 'latin1').match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g)
        : [];
      return pems?.filter((pem) => !known.has(bare(pem))) ?? [];
    } catch {
      // Node's own may well be enough, and if not the handshake will say so.
      return [];
    }
  });
}

/** Reads the files, so that a bad one stops a start or a reload instead of every send. */
export function loadTls(config: TlsConfig, id: string): TlsOptions {
  const tls: typeof Tls = require('node:tls');
  const read = (part: 'ca' | 'cert' | 'key'): string | undefined => {
    const file = config[`${part}_file`];
    const pem = file ? readText(file) : config[`${part}_pem`];
    if ((file || pem) && !pem?.includes('-----BEGIN '))
      throw new Error(`${file ?? `${part}_pem`} is not in PEM format`);
    return pem || undefined;
  };
  const protocol = (name: string): Tls.SecureVersion => `TLSv${name.replace('.0', '')}` as Tls.SecureVersion;
  try {
    const ca = read('ca');
    const alone = ca && !config.include_system_ca_certs_pool;
    const added = alone ? [] : [...systemCas(tls.rootCertificates), ...(ca ? [ca] : [])];
    const secureContext = tls.createSecureContext({
      // As in Go and curl, a CA that was given is trusted without its own issuer.
      ...((alone || added.length > 0) && { allowPartialTrustChain: true }),
      ca: alone ? ca : undefined,
      cert: read('cert'),
      key: read('key'),
      minVersion: protocol(config.min_version),
      maxVersion: protocol(config.max_version),
    });
    // Added to Node's own. Passing them all as `ca` would parse those a second time.
    for (const pem of added) secureContext.context.addCACert(pem);
    return {
      secureContext,
      rejectUnauthorized: !config.insecure_skip_verify,
      servername: config.server_name_override || undefined,
    };
  } catch (error) {
    throw new ConfigError(`${id}.tls cannot be used: ${(error as Error).message}`);
  }
}
