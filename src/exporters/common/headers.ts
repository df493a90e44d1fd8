import type { Login } from '../../config/fields';
import type { Authenticate, SendError } from '../../model/components';
import { asError } from '../../model/errors';
import { basicAuthorization } from '../../network/basic-auth';
import { hideSecret } from '../../telemetry/log';

export type Headers = Readonly<Record<string, string>>;

/**
 * Gives each request's headers. As in the Collector, `headers` win over the endpoint's credentials, and the
 * authenticator wins over both. An error means that the authenticator has no credential yet.
 */
export function headersFor(
  given: Headers,
  login: Login | undefined,
  authenticate: Authenticate | undefined,
): () => Promise<{ headers: Headers } | SendError> {
  // A name with no password is a token.
  if (login?.password === '') hideSecret(login.username);
  const fromEndpoint = login && { Authorization: basicAuthorization(login.username, login.password) };
  return async () => {
    try {
      const all = [fromEndpoint, given, await authenticate?.()].flatMap((some) => Object.entries(some ?? {}));
      return { headers: Object.fromEntries(new Map(all.map((entry) => [entry[0].toLowerCase(), entry])).values()) };
    } catch (error) {
      return { outcome: 'blocked', cause: asError(error) };
    }
  };
}
