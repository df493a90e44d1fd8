/** Starts the service's config, and reloads it on request and when a secret changes. All of these take turns. */
import type { Sources } from '../config/load';
import { messageOf } from '../model/errors';
import { makePlan, type Plan } from '../service/plan';
import { type SecretWatch, watchSecrets, withFreshSecrets } from '../service/secret-watch';
import type { Service } from '../service/service';
import { createLog } from '../telemetry/log';

const log = createLog('service');

function tell(error: string | undefined): void {
  for (const line of error?.split('\n') ?? []) log.error(`the reload failed, so the old config stays: ${line}`);
}

export interface Reloading {
  readonly started: Promise<void>;
  reload(): void;
  /** Resolves once what is under way has ended. Nothing starts after that. */
  stop(): Promise<void>;
}

export function startReloading(service: Service, sources: Sources): Reloading {
  let running: { plan: Plan; watch: SecretWatch } | undefined;
  let stopping = false;

  async function apply(plan: Plan): Promise<void> {
    const watch = watchSecrets(plan);
    await service.apply(plan);
    running?.watch.stop();
    running = { plan, watch };
    let logged: string | undefined;
    watch.start(async (changed) => {
      const error = await inTurn(
        (current) => withFreshSecrets(current, sources, changed),
        `took up the change in ${changed.join(', ')}`,
      );
      if (error !== logged) tell(error);
      logged = error;
      return error === undefined;
    });
  }

  /** Resolves with the error, if there is one. */
  function inTurn(next: (current: Plan) => Plan | undefined, done: string): Promise<string | undefined> {
    const result = turn
      .then(async () => {
        const plan = running && !stopping && next(running.plan);
        if (plan) await apply(plan).then(() => log.info(done));
        return undefined;
      })
      .catch(messageOf);
    turn = result;
    return result;
  }

  const started = Promise.resolve().then(() => apply(makePlan(sources)));
  let turn: Promise<unknown> = started.catch(() => {});
  return {
    started,
    reload: () => void inTurn(() => makePlan(sources), 'reloaded the config').then(tell),
    async stop() {
      stopping = true;
      await turn;
      running?.watch.stop();
    },
  };
}
