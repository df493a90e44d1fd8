/** The few calls that we make of the API server. All are GETs, and none goes through a proxy. */
import { type IncomingMessage, request as plainRequest } from 'node:http';
import { request as tlsRequest } from 'node:https';
import { USER_AGENT } from '../model/product';
import { retryAfterMs } from '../network/errors';
import { at, textAt } from './json';
import type { Login } from './login';
import { type Piece, splitList, splitWatch } from './split';

const ANSWER_MS = 30_000;
const PAGE_SIZE = '500';

export class ApiError extends Error {
  constructor(
    readonly status: number,
    readonly afterMs?: number,
  ) {
    super(`it answers with status ${status}`);
  }
}

export interface Collection {
  readonly path: string;
  readonly fieldSelector?: string;
  /** Only each object's `metadata` is wanted. */
  readonly isPartial?: boolean;
}

/** What the rest of the code asks of the API server. */
export interface Api {
  /** Resolves with the version that a watch goes on from. With `fromCache`, the answer may be a moment old. */
  list(collection: Collection, fromCache: boolean, take: (piece: Piece) => void): Promise<string>;
  /** Throws unless the watch begins. It then resolves when that ends for any reason, or was silent for `idleMs`. */
  watch(
    collection: Collection,
    version: string,
    idleMs: number,
    onOpen: () => void,
    take: (piece: Piece) => void,
  ): Promise<void>;
}

const acceptOf = ({ isPartial }: Collection, kind: string): string =>
  `${isPartial ? `application/json;as=${kind};g=meta.k8s.io;v=v1,` : ''}application/json`;

export function apiClient(login: () => Login, signal: AbortSignal): Api {
  function get(collection: Collection, kind: string, query: Record<string, string>): Promise<IncomingMessage> {
    const { path, fieldSelector } = collection;
    const { server, token, tls } = login();
    const url = new URL(
      `${server}${path}?${new URLSearchParams({ ...(fieldSelector && { fieldSelector }), ...query })}`,
    );
    const headers = {
      accept: acceptOf(collection, kind),
      'user-agent': USER_AGENT,
      ...(token && { authorization: `Bearer ${token}` }),
    };
    const send = url.protocol === 'http:' ? plainRequest : tlsRequest;
    return new Promise((resolve, reject) => {
      const request = send(url, { ...tls, headers, signal, agent: false, timeout: ANSWER_MS }, (response) => {
        if (response.statusCode === 200) return resolve(response);
        request.destroy();
        reject(new ApiError(response.statusCode ?? 0, retryAfterMs(response.headers['retry-after'])));
      });
      request.on('timeout', () => request.destroy(new Error(`no answer in ${ANSWER_MS / 1000} s`)));
      request.on('error', reject).end();
    });
  }

  return {
    async list(collection, fromCache, take) {
      let [page, version]: (string | undefined)[] = [];
      do {
        const from: Record<string, string> = page ? { continue: page } : fromCache ? { resourceVersion: '0' } : {};
        const response = await get(collection, 'PartialObjectMetadataList', { limit: PAGE_SIZE, ...from });
        [page, version] = [undefined, undefined];
        await splitList(response, (piece) => {
          const isOwn = 'json' in piece && !at(piece.json, 'metadata') && at(piece.json, 'resourceVersion');
          if (isOwn) [page, version] = [textAt(piece.json, 'continue'), textAt(piece.json, 'resourceVersion')];
          else take(piece);
        });
      } while (page);
      if (!version) throw new Error('its answer is not a list');
      return version;
    },

    async watch(collection, resourceVersion, idleMs, onOpen, take) {
      // Spread out, so that nodes which started together do not all come back together.
      const timeoutSeconds = `${Math.round(1800 * (1 + Math.random()))}`;
      const query = { watch: 'true', allowWatchBookmarks: 'true', resourceVersion, timeoutSeconds };
      const response = await get(collection, 'PartialObjectMetadata', query);
      response.socket.setKeepAlive(true, ANSWER_MS).setTimeout(idleMs);
      onOpen();
      // A balancer may cut an idle connection. Whether the server is away is for the next request to show.
      await splitWatch(response, take).catch(() => {});
    },
  };
}
