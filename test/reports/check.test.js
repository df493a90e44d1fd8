// `check` on rows as the receivers make them. Each case has a cluster of its own, and the range from 30 to 20 minutes ago.
const { ago, container, failure, gap, news, row, start, store } = require('../support/clickhouse/rows');
const { emptyTables } = require('../support/ui/fleet');

const FACTS = { containerd: 'ok', failures: 'ok', kubernetes: 'ok' };
const [NEW, OLD] = ['7d9f8c6b5', '5c8d7b6f4'];

/** Those around the range's end are all there. `more(minutes)` adds to each. */
function reporting(node_id, { from = 600, to = 0, more } = {}) {
  const times = [from, 21.5, 20.5, 19.5, 18.5, 17.5, 16.5, to].filter((time) => time <= from && time >= to);
  return times.map((time) =>
    row(time, 'CollectorHeartbeat', {
      node_id,
      payload: {
        ...{ interval_ms: time === 0 ? 3_600_000 : 60_000, since: ago(from), judged_until: ago(time + 0.1) },
        ...{ sources: FACTS, ...more?.(time) },
      },
    }),
  );
}

const cart = (more) => container('cart', { revision: NEW, ...more });
const exit = (of, minutes) => row(minutes, 'TaskExit', of);
const ran = (of, from, to) => [start(of, from), exit(of, to)];
const well = () => [reporting('node-1'), reporting(''), start(cart(), 25)];
const noFacts = () => reporting('node-1', { more: () => ({ sources: { ...FACTS, kubernetes: 'off' } }) });
const stuck = (of, minutes, began, cause = 'image_pull_failed') =>
  failure({ ...of, container_id: '' }, minutes, { cause, spell: of.container_id, since: ago(began) });
/** Its heartbeats tell of a pod that is not up from 21 minutes ago until `up`, and the next one tells of that. */
function starting(node, up, entry) {
  const pod = { namespace: 'shop', workload: 'cart', revision: NEW, since: ago(21), ...entry };
  const settled = { until: ago(up), was_up: node !== '' || undefined };
  return reporting(node, {
    more: (time) => time < 21 && time > up - 1 && { starting: [time >= up ? pod : { ...settled, ...pod }] },
  });
}
const old = () => [reporting(''), start(cart({ revision: OLD }), 99)];
const daemon = (node_id, revision) => cart({ workload_kind: 'DaemonSet', node_id, revision });
const AT_NEW = ['--revision', NEW];

const CASES = {
  'it started, and did not fail': [well, 0, /^shop\/cart ran on 1 node from .* and did not fail\.$/],
  'it has run since long before': [() => [reporting('node-1'), reporting(''), start(cart(), 500)], 0],
  'it failed only before the range, and after it': [() => [well(), failure(cart(), 31), failure(cart(), 19)], 0],
  'a Job ran to its end': [() => [reporting('node-1'), reporting(''), ran(cart(), 28, 27)], 0],
  'the old revision failed in the range': [() => [well(), failure(cart({ revision: OLD }), 29)], 0, /revision/, AT_NEW],
  'its revision is given as a ReplicaSet': [
    well,
    0,
    /did not/,
    ['--revision', `replicaset.apps/cart-${NEW} (3/3 replicas created)`],
  ],
  'other nodes have a gap, or are silent, and others fail': [
    () => [
      well(),
      reporting('node-2'),
      gap('node-2', 26, 24),
      reporting('node-3', { to: 99 }),
      failure(container('pay'), 25),
    ],
    0,
  ],
  'only the old revision ran where the gap was': [
    () => [well(), reporting('node-2'), gap('node-2', 26, 24), start(cart({ revision: OLD, node_id: 'node-2' }), 99)],
    0,
    /1 node/,
    AT_NEW,
  ],
  'its node had gaps before and after': [() => [well(), gap('node-1', 33, 31), gap('node-1', 15, 14)], 0],
  'it also ran on a node that was drained': [
    () => [
      ...[well(), ran(cart({ node_id: 'node-2' }), 99, 26)],
      reporting('node-2', { to: 25, more: (time) => time === 25 && { drained: true, stopping: true } }),
    ],
    0,
    /2 nodes/,
  ],
  'it also ran on a node that joined': [
    () => [
      well(),
      news('NodeJoined', 'node-2', 26),
      reporting('node-2', { from: 25 }),
      start(cart({ node_id: 'node-2' }), 24),
    ],
    0,
  ],
  'a pod was slow, and came up': [() => [starting('node-1', 18), reporting(''), start(cart(), 18.1)], 0],
  'its pod came up between the range and the next heartbeat': [
    () => [starting('node-1', 19.8), old(), start(cart(), 19.9)],
    0,
    /did not/,
    AT_NEW,
  ],
  'a Job waited for a node, and ran to its end': [
    () => [starting('', 20.8), starting('node-1', 20.2), ran(cart(), 20.4, 20.3)],
    0,
  ],
  'its node joined just before the range': [
    () => [news('NodeJoined', 'node-1', 31), reporting('node-1', { from: 29 }), start(cart(), 28)],
    0,
  ],
  'a refusal with no revision ended with the rollout': [
    () => {
      const of = cart({ revision: '' });
      return [
        well(),
        stuck(of, 33, 35, 'setup_failed'),
        row(29, 'FailureEnded', { ...of, payload: { spell: of.container_id, since: ago(35) } }),
      ];
    },
    0,
    /did not/,
    AT_NEW,
  ],
  'only one node is asked about': [
    () => [well(), failure(cart({ node_id: 'node-2' }), 25)],
    0,
    /1 node/,
    ['--node', 'node-1'],
  ],
  'a pod that was made after the range is stuck': [
    () => [well(), starting('node-2', 0, { since: ago(19.9) }), stuck(cart(), 17.9, 19.9)],
    0,
  ],

  'it crashed': [() => [well(), failure(cart(), 22)], 3, /^app crashed once/],
  'its pod crashed and came up between the range and the next heartbeat': [
    () => [starting('node-1', 19.7), old(), failure(cart(), 19.8)],
    3,
  ],
  'it crashed, on a node with a gap': [() => [well(), gap('node-1', 26, 24), failure(cart(), 22)], 3],
  'any revision failed, if none is given': [() => [well(), failure(cart({ revision: OLD }), 29)], 3],
  'a failure names no revision': [() => [well(), failure(cart({ revision: '' }), 29)], 3, /crashed/, AT_NEW],
  'it has been stuck since before': [() => [well(), stuck(cart(), 33, 35)], 3, /could not get its image/],
  'a pod on another node is told to be stuck only after the range': [
    () => [well(), starting('node-2', 0), stuck(cart({ node_id: 'node-2' }), 19, 21)],
    3,
  ],
  'a pod that gets no node is, and the workload has never run': [
    () => [reporting('node-1'), starting('', 0), stuck(cart({ node_id: '' }), 19, 21, 'unschedulable')],
    3,
  ],
  'a pod is in back-off throughout the range': [() => [well(), starting('node-2', 18), failure(cart(), 18.2)], 3],

  'the name is mistyped': [well, 4, /no such workload.* nearest names are shop\/cart\.$/, [], 'carts'],
  'the name is that of a child': [well, 4, /no such workload/, [], 'cart-bcdfgh'],
  "the name is a container's id": [
    () => [well(), start(cart({ container_id: 'cafe12' }), 25)],
    4,
    /no such/,
    [],
    'cafe',
  ],
  'two names are given as one': [well, 4, /no such workload/, [], 'cart pay'],
  'the node is mistyped': [well, 4, /no such node or cluster/, ['--node', 'node1']],
  'its pod was deleted in its init container': [
    () => [starting('node-1', 20.2, { was_up: undefined }), old(), ran(cart({ k8s_container: 'init' }), 20.9, 20.2)],
    4,
    /deleted before it came up/,
    AT_NEW,
  ],
  'its new pod went to a node with no collector': [
    () => [reporting('node-1'), starting('', 20.8), start(cart({ revision: OLD }), 99)],
    4,
    /where no collector runs/,
  ],
  "a node of a DaemonSet's old revision is silent": [
    () => [
      reporting('node-1'),
      start(daemon('node-1', NEW), 25),
      reporting('node-2', { to: 29 }),
      start(daemon('node-2', OLD), 99),
    ],
    4,
    /node-2 has been silent/,
    AT_NEW,
  ],
  'the namespace is another': [well, 4, /no such workload/, ['-n', 'test']],
  'the name is in two namespaces': [
    () => [well(), start(cart({ k8s_namespace: 'test' }), 99)],
    4,
    /may mean .*test\/cart/,
  ],
  'the revision is not known': [well, 4, new RegExp(`at the revision 3; it ran at ${NEW}`), ['--revision', '3']],
  'it had ended before': [() => [reporting('node-1'), ran(cart(), 40, 31)], 4, /no container of it/],
  'only its sandbox ran': [
    () => [reporting('node-1'), start(cart({ k8s_container: '' }), 25)],
    4,
    /no container of it/,
  ],
  'its node had a gap': [() => [well(), gap('node-1', 31, 29)], 4, /node-1 had a gap \(collector_crash\)/],
  'one of its nodes is silent': [
    () => [well(), reporting('node-2', { to: 22 }), start(cart({ node_id: 'node-2' }), 99)],
    4,
    /node-2 has been silent since/,
  ],
  'its node was silent for a while': [
    () => [reporting('node-1', { to: 28 }), reporting('node-1', { from: 23 }), start(cart(), 22)],
    4,
    /node-1 was silent from/,
  ],
  'one of its nodes vanished': [
    () => [
      well(),
      reporting('node-2', { to: 25 }),
      start(cart({ node_id: 'node-2' }), 99),
      news('NodeLeft', 'node-2', 24),
    ],
    4,
    /node-2 vanished/,
  ],
  'the collector came in the range': [
    () => [reporting('node-1', { from: 26 }), start(cart(), 25)],
    4,
    /observed only from/,
  ],
  'its node gives no verdicts': [
    () => [reporting('node-1', { more: () => ({ sources: { ...FACTS, failures: 'off' } }) }), start(cart(), 25)],
    4,
    /no verdicts/,
  ],
  'its node sends no heartbeats': [() => [start(cart(), 25), start(container('pay'), 1)], 4, /sends no heartbeats/],
  'its node has not judged all': [
    () => [reporting('node-1', { more: () => ({ judged_until: ago(21) }) }), start(cart(), 25)],
    4,
    /on node-1 has its verdict, and --timeout has passed/,
  ],
  'a pod is still not up': [() => [well(), starting('node-2', 0)], 4, /a pod of it is not up, on node-2/],
  'a node had no room to say whose pods are not up': [
    () => [well(), starting('node-2', 0, { namespace: undefined, workload: undefined, revision: undefined })],
    4,
  ],
  "the cluster's receiver is silent": [
    () => [reporting('node-1'), reporting('', { to: 40 }), start(cart(), 25)],
    4,
    /the kubernetes_cluster receiver has been silent/,
  ],
  "it did not start in the range, and Kubernetes' facts are lacking": [
    () => [noFacts(), start(cart(), 99)],
    4,
    /did not start/,
  ],
  'it started, and they are lacking': [() => [noFacts(), start(cart(), 25)], 0],
  'no receiver tells of the cluster': [() => [reporting('node-1'), start(cart(), 25)], 0],
};

const clusterOf = (title) => `c${Object.keys(CASES).indexOf(title)}`;
const flagsOf = (title) => ['--since', ago(30), '--until', ago(20), '--cluster', clusterOf(title)];
let here;

beforeAll(async () => {
  const tables = await emptyTables();
  here = tables.here;
  const rows = Object.entries(CASES).flatMap(([title, [rowsOf]]) =>
    rowsOf()
      .flat(3)
      .map((each) => ({ ...each, attributes: { ...each.attributes, 'k8s.cluster.name': clusterOf(title) } })),
  );
  await store(tables.server, rows);
});

test.each(Object.entries(CASES).map(([title, [, status]]) => [status, title]))('%d when %s', async (status, title) => {
  const [, , words = /./, flags = [], name = 'cart'] = CASES[title];
  const result = await here.cli('check', name, ...flagsOf(title), ...flags);
  expect([result.status, result.stdout.trim()]).toEqual([status, expect.stringMatching(words)]);
});

test.each([
  ['it started, and did not fail', ''],
  ['other nodes have a gap, or are silent, and others fail', expect.stringContaining('not known to run on node-3')],
  ['it started, and they are lacking', expect.stringContaining('node-1 could not ask Kubernetes')],
  ['no receiver tells of the cluster', expect.stringContaining('pods that get no node are unseen')],
])('a pass says what it did without, when %s', async (title, warning) => {
  expect((await here.cli('check', 'cart', ...flagsOf(title))).stderr).toEqual(warning);
});

test('a failure prints what `report why` does, in both formats', async () => {
  const flags = ['cart', ...flagsOf('it crashed')];
  expect((await here.cli('check', ...flags)).stdout).toBe((await here.cli('report', 'why', ...flags)).stdout);
  expect(JSON.parse((await here.cli('check', ...flags, '--format', 'json')).stdout)).toMatchObject({
    ...{ verdict: 'failed', exit_code: 3, namespace: 'shop', workload: 'cart', since: ago(30), until: ago(20) },
    failures: await here.json('report', 'why', ...flags),
  });
});

test('a name that is in several clusters needs one', async () => {
  const { status, stdout } = await here.cli('check', 'shop/cart', '--since', '1h', '--format', 'json');
  expect([status, JSON.parse(stdout)]).toMatchObject([
    4,
    { verdict: 'unknown', reasons: [expect.stringMatching(/may mean c\d+\/shop\/cart/)] },
  ]);
});

test.each([
  [['--since', '5m'], /needs a workload's name/],
  [['cart'], /needs --since/],
  [['cart', '--since', '5m', '--revision', ''], /--revision is empty/],
  [['cart', '--since', '5m', '--for', '5'], /--for must be a length of time/],
  [['cart', '--since', '5m', '--for', '1m', '--until', 'now'], /not both/],
  [['cart', '--since', '5m', '--format', 'csv'], /--format cannot be "csv"/],
])('%j is bad usage', async (words, message) => {
  expect(await here.cli('check', ...words)).toEqual({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
});
