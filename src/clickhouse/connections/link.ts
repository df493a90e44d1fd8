/** The way to one server: it logs in, reads each answer, and after a failure chooses the address to try next. */
import type { Agent } from 'node:http';
import { codeOf, messageOf } from '../../model/errors';
import { openPool } from '../../network/pool';
import { routeName } from '../../network/proxy';
import { createLog } from '../../telemetry/log';
import type { ConnectionConfig } from '../config';
import { ClickHouseError, Code, codeIn, hasCode, shortMessage } from '../errors';
import { type Answer, resultIn } from './answer';
import { type Headers, loginFor } from './login';
import type { Request } from './requests';

/** Under the 3 s after which some servers close an idle connection, so that we never write to a closed one. */
const IDLE_SOCKET_MS = 2000;

export interface Link {
  /** Safe to print. */
  readonly name: string;
  readonly agent: Agent;
  /** Returns the result, or throws a ClickHouseError. */
  ask(send: (login: Headers) => Promise<Answer>, options: Request): Promise<string>;
  close(): void;
}

export function openLink(url: URL, config: ConnectionConfig, id: string): Link {
  const pool = openPool(url, config, id, IDLE_SOCKET_MS);
  const logIn = loginFor(config, url);
  const name = url.href.replace(/\/$/, '');
  let warnedOfQueryIds = false;
  let staysOnce = false;

  function checkQueryId({ queryId: sent, params }: Request, { headers }: Answer): void {
    if (warnedOfQueryIds || !sent || params || (headers['x-clickhouse-query-id'] ?? sent) === sent) return;
    warnedOfQueryIds = true;
    createLog(id).warn(
      `a proxy at ${name} replaces our query ids, so an insert that outlasts its timeout can be doubled until the next merge; raise timeout, or go around the proxy`,
    );
  }

  async function ask(send: (login: Headers) => Promise<Answer>, options: Request): Promise<string> {
    // The server takes an insert's query id only once it has read the start of the body. Until then the id check
    // would pass it by, so an insert that we give up on must not go on arriving.
    const giveUp = options.body ? pool.reset : pool.close;
    options.signal?.addEventListener('abort', giveUp);
    try {
      return await logIn(async (login) => {
        const answer = await send(login);
        checkQueryId(options, answer);
        const result = resultIn(answer, options.params !== undefined);
        if (options.body) staysOnce = false;
        return result;
      });
    } catch (error) {
      if (!hasCode(error, Code.stillRunning, Code.accessDenied)) {
        // Only the server that had an insert can tell whether it is still running, so its address gets a second try.
        staysOnce = !staysOnce && (codeIn(error) === undefined || hasCode(error, Code.timeout));
        pool.reconnect(!staysOnce);
      }
      const route = routeName(name, pool.proxy);
      if (error instanceof ClickHouseError) throw new ClickHouseError(`${route}: ${error.message}`, error.details);
      throw new ClickHouseError(`${route}: ${shortMessage(messageOf(error))}`, { errno: String(codeOf(error)) });
    } finally {
      options.signal?.removeEventListener('abort', giveUp);
    }
  }

  return { name, agent: pool.agent, ask, close: pool.close };
}
