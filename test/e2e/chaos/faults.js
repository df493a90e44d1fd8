const fs = require('node:fs');
const { status } = require('@grpc/grpc-js');
const { asChproxy } = require('../../support/clickhouse/chproxy');
const { exception } = require('../../support/clickhouse/proxy');
const { run } = require('../../support/processes');
const { sleep, until } = require('../../support/waiting');
const { AUDITED, drained, queuedIds, TABLES } = require('./rig');

/** The faults that may cost events. */
const LOSES_EVENTS = /kill|disk|containerd|removed/;
const page = (code) => ({ status: code, headers: { 'content-type': 'text/html' }, body: '<title>Sign in</title>' });

/** Each runs `traffic` while its fault is in force. `queued` gathers, for each exporter, the ids in its queue at a kill. */
function faultsOf(rig, random, queued) {
  const { daemon, server, proxy, here, disk } = rig;
  const pick = (choices) => choices[Math.floor(random() * choices.length)];

  /** Each exporter's next `times` requests with records get the answer that is given for its type. */
  const answering =
    (answers, times = 2) =>
    async (traffic) => {
      const hits = new Map();
      for (const [type, answer] of Object.entries(answers))
        rig.faults[type] = (request, pass) => {
          const key = request.query ?? type;
          if (request.isInsert === false || hits.get(key) >= times) return undefined;
          hits.set(key, (hits.get(key) ?? 0) + 1);
          return answer(pass, request);
        };
      await traffic();
      await until(() => hits.size >= Object.keys(answers).length - 1 + Object.keys(TABLES).length);
      rig.faults = {};
    };
  const down = () => {
    rig.faults = { otlp_http: () => 'reset', otlp_grpc: () => ({ code: status.UNAVAILABLE }) };
    return server.down();
  };
  const up = () => {
    rig.faults = {};
    return server.up();
  };
  const inOutage = (harm) => async (traffic) => {
    await down();
    await harm(traffic);
    await up();
  };
  async function kill() {
    await rig.collector.stop('SIGKILL');
    for (const exporter of AUDITED) for (const id of queuedIds(rig, exporter)) queued[exporter].add(id);
  }
  const thenAnswer = (reply) => async (pass) => (await pass()) && reply;
  const thenFail = (pass) => pass() && { code: status.UNAVAILABLE };

  return {
    'kill -9': (traffic) =>
      Promise.all([
        traffic(),
        sleep(random() * 500)
          .then(kill)
          .then(rig.start),
      ]),
    'kill -9 in an outage': (traffic) => inOutage(() => traffic().then(kill))().then(rig.start),
    outage: inOutage((traffic) => traffic()),
    'lost acknowledgement': answering({
      clickhouse: thenAnswer('reset'),
      otlp_http: thenAnswer('reset'),
      otlp_grpc: thenFail,
    }),
    'hang after the commit': answering({ clickhouse: thenAnswer('hang'), otlp_http: thenAnswer('hang') }),
    'late commit': answering({ clickhouse: (pass) => pass(sleep(2500)) }),
    overload: answering({
      clickhouse: () => exception(252),
      otlp_http: () => ({ status: 429 }),
      otlp_grpc: () => ({ code: status.RESOURCE_EXHAUSTED }),
    }),
    'wrong password': async (traffic) => {
      const { token } = rig;
      rig.token = 'another';
      await traffic();
      rig.token = token;
    },
    'full disk': async (traffic) => {
      await inOutage(() => run('dd', ['if=/dev/zero', `of=${disk}/ballast`, 'bs=1M']).then(traffic))();
      await sleep(300);
      fs.rmSync(`${disk}/ballast`);
    },
    'containerd restart': async (traffic) => {
      const subscriptions = rig.collector.count(/subscribed to/);
      const restart = () => daemon.down(pick(['SIGKILL', 'SIGTERM'])).then(daemon.up);
      await Promise.all([traffic(), sleep(random() * 300).then(restart)]);
      await rig.collector.logged(/subscribed to/, subscriptions + 1);
    },
    reload: (traffic) => Promise.all([traffic(), sleep(random() * 300).then(() => rig.collector.signal('SIGHUP'))]),
    'sign-in page': answering({ clickhouse: () => page(200), otlp_http: () => page(200) }, 5),
    "gateway's error": (traffic) => {
      const [reply, code] = [page(pick([400, 403, 408, 500, 530])), pick([status.INTERNAL, status.UNKNOWN])];
      return answering({ clickhouse: () => reply, otlp_http: () => reply, otlp_grpc: () => ({ code }) }, 12)(traffic);
    },
    'refused record': (traffic) => traffic({ withRefused: true }),
    "proxy's refusal": async (traffic) => {
      proxy.refuse = pick([403, 407, 502]);
      await traffic();
      proxy.refuse = undefined;
    },
    'address moved': async (traffic) => {
      // The connection that is open leads to the old address for as long as it is kept.
      let old;
      rig.faults.otlp_http = ({ socket }) => {
        old ??= socket;
        return socket === old ? page(503) : undefined;
      };
      await traffic();
      await drained(rig);
      rig.faults = {};
    },
    chproxy: async (traffic) => {
      const inserts = [];
      function clickhouse(pass, request) {
        asChproxy(request);
        inserts.push(thenAnswer('reset')(pass));
        return inserts.at(-1);
      }
      await answering({ clickhouse })(traffic);
      // The id check cannot see these while they run, which is a stated limit. So no later fault may cut them short.
      await Promise.all(inserts);
    },
    'rotated secret': async (traffic) => {
      rig.token = `token-${random()}`;
      await Promise.all([traffic(), sleep(random() * 300).then(() => rig.secret.swap({ token: rig.token }))]);
      await drained(rig);
    },
    'dropped table': async (traffic) => {
      const table = `containerd_events_${pick(['incidents', 'failures'])}`;
      await server.sql(`DROP TABLE ${table} SYNC`);
      await traffic();
      await until(async () => (await server.sql(`EXISTS TABLE ${table}`))[0].result);
    },
    'data directory removed': async (traffic) => {
      // What earlier faults left in the queues is to be kept, and this may take it.
      await drained(rig);
      const retaken = rig.collector.count(/taken it again/);
      await inOutage(() =>
        Promise.all([traffic(), sleep(random() * 300).then(() => run('rm', ['-rf', here.dataDir]))]),
      )();
      await rig.collector.logged(/taken it again/, retaken + 1);
      await until(() => fs.existsSync(`${here.dataDir}/state/containerd/coverage`));
      await drained(rig);
    },
    'output not read': async (traffic) => {
      const { stdout, stderr } = rig.collector.child;
      for (const stream of [stdout, stderr]) stream.pause();
      await traffic();
      await drained(rig);
      for (const stream of [stdout, stderr]) stream.resume();
    },
  };
}

module.exports = { faultsOf, LOSES_EVENTS };
