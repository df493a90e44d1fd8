/** Where the API server is, and who we are to it. It is read for each request, since tokens and certificates rotate. */
import { existsSync } from 'node:fs';
import type { RequestOptions } from 'node:https';
import { isIPv6 } from 'node:net';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { parseDocument } from 'yaml';
import { readText } from '../config/read';
import type { AccessConfig } from './config';
import { at, listAt, textAt } from './json';

const SERVICE_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';

export interface Login {
  readonly server: string;
  readonly token: string | undefined;
  readonly tls: Pick<RequestOptions, 'ca' | 'cert' | 'key' | 'servername' | 'rejectUnauthorized'>;
}

export const hasServiceAccount = (): boolean => existsSync(`${SERVICE_ACCOUNT}/token`);

function ofServiceAccount(): Login {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = '443' } = process.env;
  if (!host) throw new Error('KUBERNETES_SERVICE_HOST is not set; outside a pod, use auth_type: kubeConfig');
  if (!hasServiceAccount()) throw new Error("the pod has no service account's token; set automountServiceAccountToken");
  return {
    server: `https://${isIPv6(host) ? `[${host}]` : host}:${port}`,
    token: readText(`${SERVICE_ACCOUNT}/token`).trim(),
    tls: { ca: readText(`${SERVICE_ACCOUNT}/ca.crt`) },
  };
}

interface Part {
  readonly json: unknown;
  /** Paths are relative to the file that has them. */
  readonly dir: string;
}

function readKubeConfig(path: string): Part {
  const document = parseDocument(readText(path));
  // The parser's own message quotes the line, which may hold a token.
  const line = document.errors[0]?.linePos?.[0].line;
  if (document.errors.length > 0) throw new Error(`${path}:${line} is not valid YAML`);
  return { json: document.toJS(), dir: dirname(path) };
}

/** As in kubectl, the first file that has the name wins. */
function named(files: readonly Part[], kind: string, name: string | undefined): Part {
  for (const { json, dir } of files) {
    const entry = listAt(json, `${kind}s`).find((each) => at(each, 'name') === name);
    if (entry) return { json: at(entry, kind), dir };
  }
  throw new Error(name ? `the kubeconfig has no ${kind} "${name}"` : `the kubeconfig names no ${kind}`);
}

function contentOf({ json, dir }: Part, key: string): string | undefined {
  const [data, path] = [textAt(json, `${key}-data`), textAt(json, key)];
  return data ? Buffer.from(data, 'base64').toString() : path && readText(resolve(dir, path));
}

function ofKubeConfig(contextName: string | undefined): Login {
  const paths = (process.env.KUBECONFIG || join(homedir(), '.kube', 'config')).split(delimiter);
  const files = paths.filter((path) => existsSync(path)).map(readKubeConfig);
  if (files.length === 0) throw new Error(`there is no kubeconfig at ${paths.join(' or ')}; set KUBECONFIG`);
  const current = files.map(({ json }) => textAt(json, 'current-context')).find(Boolean);
  const context = named(files, 'context', contextName || current).json;
  const cluster = named(files, 'cluster', textAt(context, 'cluster'));
  const user = textAt(context, 'user') ? named(files, 'user', textAt(context, 'user')) : { json: {}, dir: '' };
  if (at(user.json, 'exec') || at(user.json, 'auth-provider'))
    throw new Error("the kubeconfig's user needs a plugin, and we run none; give it a token or a client certificate");
  const server = textAt(cluster.json, 'server') ?? '';
  if (!/^https?:\/\//.test(server)) throw new Error("the kubeconfig's server must start with https://");
  return {
    server: server.replace(/\/+$/, ''),
    token: (contentOf(user, 'tokenFile') ?? textAt(user.json, 'token'))?.trim(),
    tls: {
      ca: contentOf(cluster, 'certificate-authority'),
      cert: contentOf(user, 'client-certificate'),
      key: contentOf(user, 'client-key'),
      servername: textAt(cluster.json, 'tls-server-name'),
      rejectUnauthorized: at(cluster.json, 'insecure-skip-tls-verify') !== true,
    },
  };
}

export function loginOf({ auth_type, context }: AccessConfig): Login {
  return auth_type === 'kubeConfig' ? ofKubeConfig(context) : ofServiceAccount();
}
