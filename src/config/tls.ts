import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type * as Tls from 'node:tls';
import { z } from 'zod';
import { ignored, interval, refused, refusedList, secret } from './fields';
import { readText } from './read';
import { ConfigError } from './tree';

const VERSIONS = ['1.0', '1.1', '1.2', '1.3'] as const;

/** As in the Collector, an empty one is the default. */
const version = (usual: (typeof VERSIONS)[number]): z.ZodPrefault<z.ZodType<string, string>> =>
  z
    .enum([...VERSIONS, ''])
    .transform((given) => given || usual)
    .prefault(usual);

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
    min_version: version('1.2'),
    max_version: version('1.3'),
    cipher_suites: refusedList("Node's own list is used; set it with NODE_OPTIONS=--tls-cipher-list"),
    curve_preferences: refusedList("Node's own curves are used; remove it"),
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

/** Node trusts its own CAs and those of NODE_EXTRA_CA_CERTS only while it is given no others. */
function systemCas(tls: typeof Tls): string[] {
  const { systemCertsSync }: typeof import('system-ca') = require('system-ca');
  const extra = (): string[] => [readFileSync(process.env.NODE_EXTRA_CA_CERTS ?? '', 'latin1')];
  return [() => tls.rootCertificates, extra, systemCertsSync].flatMap((read) => {
    try {
      return read();
    } catch {
      // The variable is seldom set, and a slim image has no CAs.
      return [];
    }
  });
}

/** As in the Collector, one that can be read is enough. Node would take a file with none, and trust nobody. */
function certificatesIn(pem: string, name: string): string[] {
  const certificates = pem.split(/(?=-----BEGIN )/).filter((block) => {
    try {
      return new X509Certificate(block);
    } catch {
      return false;
    }
  });
  if (certificates.length === 0) throw new Error(`${name} holds no certificate that can be read`);
  return certificates;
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
    const given = ca ? certificatesIn(ca, config.ca_file || 'ca_pem') : [];
    const secureContext = tls.createSecureContext({
      // As in Go and curl, a CA that was given is trusted without its own issuer.
      allowPartialTrustChain: true,
      ca: ca && !config.include_system_ca_certs_pool ? given : [...systemCas(tls), ...given],
      cert: read('cert'),
      key: read('key'),
      minVersion: protocol(config.min_version),
      maxVersion: protocol(config.max_version),
    });
    return {
      secureContext,
      rejectUnauthorized: !config.insecure_skip_verify,
      servername: config.server_name_override || undefined,
    };
  } catch (error) {
    throw new ConfigError(`${id}.tls cannot be used: ${(error as Error).message}`);
  }
}
