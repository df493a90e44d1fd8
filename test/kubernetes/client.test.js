const fs = require('node:fs');
const path = require('node:path');
const fc = require('fast-check');
const { apiClient } = require('../../dist/kubernetes/client');
const { follow } = require('../../dist/kubernetes/follow');
const { loginOf } = require('../../dist/kubernetes/login');
const { Lookups } = require('../../dist/kubernetes/lookups');
const { splitList, splitWatch } = require('../../dist/kubernetes/split');
const { kubernetesMessage } = require('../../dist/model/runtime-message');
const { privateCa } = require('../support/certificates');
const { later, tempDir } = require('../support/cleanup');
const { fakeApi } = require('../support/kubernetes/fake-api');
const { kubeconfigOf } = require('../support/kubernetes/kubeconfig');
const { podOf } = require('../support/kubernetes/objects');
const { range } = require('../support/numbers');
const { until } = require('../support/waiting');

const PODS = { path: '/api/v1/pods' };

function loginFrom(kubeconfig, context) {
  const before = process.env.KUBECONFIG;
  process.env.KUBECONFIG = kubeconfig;
  try {
    return loginOf({ auth_type: 'kubeConfig', context });
  } finally {
    process.env.KUBECONFIG = before ?? '';
  }
}

function following(kubeconfig) {
  const [stopping, names, states] = [new AbortController(), new Map(), []];
  later(() => stopping.abort());
  const follower = {
    collection: PODS,
    cut: ({ metadata }) => metadata,
    put: ({ uid, name }) => names.set(uid, name),
    remove: (uid) => names.delete(uid),
    onState: (problem) => states.push(problem ?? 'live'),
    warn() {},
  };
  follow(
    apiClient(() => loginFrom(kubeconfig), stopping.signal),
    follower,
    stopping.signal,
  );
  return { states, has: (...expected) => until(() => [...names.values()].join() === expected.join()) };
}

test('a list and a watch give the same objects, however their bytes arrive', async () => {
  const text = fc.string({ unit: fc.constantFrom('"', '\\', '{', '}', '[', '\n', 'é', '😀', 'a') });
  const objects = fc.array(fc.record({ name: text, inner: fc.array(fc.record({ text })) }, { noNullPrototype: true }));
  await fc.assert(
    fc.asyncProperty(objects, fc.integer({ min: 1, max: 40 }), async (items, size) => {
      const lines = items.map((item) => `${JSON.stringify(item)}\n`).join('');
      for (const [split, whole] of [
        [splitList, JSON.stringify({ kind: '{', items }, null, size % 3)],
        [splitWatch, `${lines}{"cut off`],
      ]) {
        const [bytes, found] = [Buffer.from(whole), []];
        const chunks = range(Math.ceil(bytes.length / size)).map((index) =>
          bytes.subarray(index * size, (index + 1) * size),
        );
        await split(chunks, ({ json }) => found.push(json));
        expect(found).toEqual(items);
      }
    }),
    { seed: 1 },
  );
});

test.each(['{"metadata":{"resourceVersion":"5"},"items":[{}', '<html>', '{}'])(
  '%s is not taken for an empty list',
  async (body) => {
    const api = await fakeApi();
    api.fault = () => ({ body });
    const { states } = following(api.env.KUBECONFIG);
    expect(await until(() => states[0])).toMatch(/its answer is not a (whole )?list/);
  },
);

test('a watch goes on from where it was cut, and lists again only once that has expired', async () => {
  const api = Object.assign(await fakeApi(), { pagesAlways: true });
  const names = range(501).map((number) => `pod-${number}`);
  for (const name of names) api.put('pods', podOf(name));
  const { has, states } = following(api.env.KUBECONFIG);
  const lists = () => api.requests.filter(({ query }) => query.resourceVersion === '0').length;
  await has(...names);
  await until(() => api.watches.size);
  api.cut();
  for (const name of names) api.remove('pods', podOf(name));
  api.put('pods', podOf('after-the-cut'));
  await has('after-the-cut');
  expect(lists()).toBe(1);
  api.cut();
  api.remove('pods', podOf('after-the-cut'));
  api.put('pods', podOf('after-the-expiry'));
  api.compact();
  await has('after-the-expiry');
  expect([lists(), [...new Set(states)]]).toEqual([2, ['live']]);
});

test('after an outage it is not live until it has caught up, though the expired watch opened', async () => {
  const api = await fakeApi();
  const { states } = following(api.env.KUBECONFIG);
  await until(() => api.watches.size);
  api.fault = () => ({ status: 503 });
  api.cut();
  await until(() => states.length > 1);
  api.compact();
  api.fault = ({ query }) => !query.watch && { status: 500 };
  await until(() => states.includes('it answers with status 500'));
  expect(states.lastIndexOf('live')).toBe(0);
});

test('a 429 is waited out for as long as it asks, and each request has the token as it is then', async () => {
  const [api, tokenFile] = [await fakeApi(), path.join(tempDir(), 'token')];
  fs.writeFileSync(tokenFile, 'first\n');
  api.fault = () => {
    fs.writeFileSync(tokenFile, 'second\n');
    return api.requests.length === 1 && { status: 429, headers: { 'retry-after': '2' } };
  };
  const { states } = following(kubeconfigOf(api.url, { tokenFile }));
  await until(() => states.includes('live'));
  const [refused, next] = api.requests;
  expect([refused.headers.authorization, next.headers.authorization, next.at - refused.at >= 1990]).toEqual([
    'Bearer first',
    'Bearer second',
    true,
  ]);
});

test("a kubeconfig's certificates are used, and a server that they do not vouch for is sent nothing", async () => {
  const { server, client } = privateCa();
  const api = await fakeApi(server);
  const user = {
    token: 'secret',
    'client-certificate': client.cert_file,
    'client-key-data': fs.readFileSync(client.key_file, 'base64'),
  };
  const doubting = following(kubeconfigOf(api.url, user));
  expect([await until(() => doubting.states[0]), api.requests]).toEqual([expect.stringMatching(/certificate/), []]);
  const trusting = following(kubeconfigOf(api.url, user, { 'certificate-authority': client.ca_file }));
  expect(await until(() => trusting.states[0])).toBe('live');
});

test('several kubeconfigs are merged, and each fault is named without quoting the file', () => {
  const [first, broken] = [kubeconfigOf('https://a/', { token: 'a' }), path.join(tempDir(), 'broken')];
  fs.writeFileSync(broken, 'users:\n- token: "hunter2\n');
  expect(loginFrom(['/nonexistent', first, kubeconfigOf('https://b')].join(':'))).toMatchObject({
    server: 'https://a',
    token: 'a',
  });
  expect(() => loginFrom(first, 'prod')).toThrow('the kubeconfig has no context "prod"');
  expect(() => loginFrom('/nonexistent')).toThrow('there is no kubeconfig at /nonexistent');
  expect(() => loginFrom(broken)).toThrow(/broken:\d is not valid YAML$/);
  expect(() => loginFrom(kubeconfigOf('https://a', { exec: { command: 'aws' } }))).toThrow('needs a plugin');
});

test('look-ups keep to their rate, and those that would have no turn in time are not made', async () => {
  jest.useFakeTimers({ now: 0 });
  later(() => jest.useRealTimers());
  const times = [];
  const api = { list: async () => times.push(Date.now()) };
  const lookups = new Lookups(api, { burst: 3, everyMs: 50_000 }, new AbortController().signal, () => {});
  const answers = Promise.all(range(7).map(() => lookups.list(PODS, () => {})));
  await jest.advanceTimersByTimeAsync(600_000);
  expect([times, await answers]).toEqual([
    [0, 0, 0, 50_000, 100_000],
    [[], [], [], [], [], undefined, undefined],
  ]);
});

test.each([
  ['command "sh -c check -p hunter2" timed out', 'its command timed out'],
  [
    'Liveness probe failed: command timed out: "sh -c \\"x hunter2\\"" timed out after 1s',
    'Liveness probe failed: its command timed out after 1s',
  ],
  ['Get "http://10.0.0.1/health?token=hunter2": refused', expect.not.stringContaining('hunter2')],
  ['\x1b[2Jsecret "db-login" not found', '\\x1b[2Jsecret "db-login" not found'],
  ["couldn't find key password in Secret shop/db", "couldn't find key password in Secret shop/db"],
])('the message %j keeps its cause, and no command or secret', (message, expected) => {
  expect(kubernetesMessage(message)).toEqual(expected);
});
