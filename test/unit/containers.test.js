const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { Containers, MAX_GONE, MAX_PRESENT } = require('../../dist/receivers/containerd/containers');
const { Coverage } = require('../../dist/receivers/containerd/coverage');
const { containerResource } = require('../../dist/receivers/containerd/identity');
const { Lookups, MAX_HELD_EVENTS } = require('../../dist/receivers/containerd/lookups');
const { findSocket } = require('../../dist/receivers/containerd/socket');
const { later, tempDir } = require('../support/cleanup');
const { range } = require('../support/envelopes');

describe('the cache', () => {
  const add = (containers, id, more) =>
    containers.update(Object.assign(containers.get('ns', id), { identity: { image: id } }, more));

  test('is bounded, and churn does not push out a living container', () => {
    const containers = new Containers();
    add(containers, 'old');
    for (const number of range(20_000)) add(containers, `gone-${number}`, { deleted: true });
    expect(containers.all().length).toBeLessThanOrEqual(MAX_GONE + 1);
    expect(containers.get('ns', 'old').identity).toEqual({ image: 'old' });
    for (const number of range(20_000)) add(containers, `live-${number}`);
    expect(containers.all().length).toBeLessThanOrEqual(MAX_GONE + MAX_PRESENT);
  });

  test('events held for look-ups that hang are bounded, and released in order', () => {
    const released = [];
    const lookups = new Lookups(
      () => new Promise(() => {}),
      (answer, events) => released.push(...events.map(({ number }) => [answer, number])),
    );
    for (const number of range(MAX_HELD_EVENTS + 1)) {
      const event = { number, type: 'TaskStart', payload: '', namespace: 'ns', containerId: 'c' };
      if (!lookups.join('ns/c', event)) lookups.begin('ns/c', event);
      lookups.enforceLimits();
    }
    expect(released).toEqual(range(MAX_HELD_EVENTS + 1).map((number) => ['failed', number]));
  });
});

test.each([
  ['shop/app:1.2', 'shop/app', ['1.2']],
  ['host:5000/app', 'host:5000/app', undefined],
  ['host:5000/app:1@sha256:abc', 'host:5000/app', ['1']],
  ['app@sha256:abc', 'app', undefined],
  ['sha256:abc', 'sha256:abc', undefined],
])('the image %s has the name %s', (image, name, tags) => {
  const resource = containerResource(new Map(), 'c', { image, kind: 'container' });
  expect(
    ['container.image.name', 'container.image.tags', 'containerd.image.ref'].map((key) => resource.get(key)),
  ).toEqual([name, tags, image]);
});

describe('finding the socket', () => {
  async function rootWith(...places) {
    const root = tempDir();
    for (const place of places) {
      fs.mkdirSync(path.dirname(root + place), { recursive: true });
      const server = net.createServer((socket) => socket.destroy());
      await new Promise((resolve) => server.listen(root + place, resolve));
      later(() => server.close());
    }
    return root;
  }

  test.each([
    ['/run/containerd/containerd.sock', 'stock'],
    ['/run/k3s/containerd/containerd.sock', 'k3s or RKE2'],
    ['/run/k0s/containerd.sock', 'k0s'],
    ['/var/snap/microk8s/common/run/containerd.sock', 'MicroK8s'],
    ['/var/run/docker/containerd/containerd.sock', 'Docker'],
  ])('takes %s, and says why', async (place, system) => {
    const root = await rootWith(place);
    expect(await findSocket(undefined, undefined, root)).toEqual({
      path: root + place,
      origin: expect.stringContaining(system),
    });
  });

  test("prefers a distribution's daemon to the stock one, and names the other", async () => {
    const root = await rootWith('/run/containerd/containerd.sock', '/run/k3s/containerd/containerd.sock');
    expect(await findSocket(undefined, undefined, root)).toEqual({
      path: expect.stringContaining('k3s'),
      origin: expect.stringContaining('/run/containerd/'),
    });
  });

  test('the endpoint wins over $CONTAINERD_ADDRESS, and that over the search', async () => {
    const root = await rootWith('/run/containerd/containerd.sock');
    expect((await findSocket('unix:///a.sock', '/b.sock', root)).path).toBe('/a.sock');
    expect((await findSocket(undefined, '/b.sock', root)).path).toBe('/b.sock');
  });

  test('with none, says where it looked and what to do', async () => {
    await expect(findSocket(undefined, undefined, tempDir())).rejects.toThrow(
      /found no containerd at .*k0s.*set the receiver's endpoint/,
    );
  });
});

test('a clock that is set back does not hide the next gap', () => {
  const coverage = new Coverage(path.join(tempDir(), 'coverage'));
  const at = (seconds) => BigInt(Date.now() + seconds * 1000) * 1_000_000n;
  coverage.subscribed(at(3600));
  const covered = at(-300);
  coverage.extend(covered);
  expect(coverage.subscribed(at(0)).from).toBe(covered);
});
