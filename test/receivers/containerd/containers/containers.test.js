const { ContainerCache, LIMITS } = require('../../../../dist/receivers/containerd/containers/cache');
const { MAX_HELD_EVENTS } = require('../../../../dist/receivers/containerd/containers/hold');
const { IdentifyStep } = require('../../../../dist/receivers/containerd/containers/identify');
const { containerResource } = require('../../../../dist/receivers/common/resource');
const { range } = require('../../../support/numbers');

describe('the cache', () => {
  const add = (cache, id, more) => cache.update(Object.assign(cache.get('ns', id), { identity: { image: id } }, more));

  test('is bounded, and churn does not push out a living container', () => {
    const cache = new ContainerCache();
    add(cache, 'old');
    for (const number of range(20_000)) add(cache, `gone-${number}`, { deleted: true });
    expect(cache.all().length).toBeLessThanOrEqual(LIMITS.gone + 1);
    expect(cache.get('ns', 'old').identity).toEqual({ image: 'old' });
    for (const number of range(20_000)) add(cache, `live-${number}`);
    expect(cache.all().length).toBeLessThanOrEqual(LIMITS.gone + LIMITS.idle);
  });

  const running = () => ({ runs: [{ started: true, exit: 'none' }] });

  test.each([
    ['runs', running()],
    ['runs, though we could not learn who it is', { ...running(), identity: undefined }],
    ['is starting', { starting: { time: 1n, seenAt: 1 } }],
    ['was deleted, and awaits its verdict', { deleted: true, runs: [{ exit: 'reported', end: { open: true } }] }],
  ])('never forgets one that %s for others that have ended', (_, state) => {
    const cache = new ContainerCache();
    add(cache, 'service', state);
    for (const number of range(20_000)) {
      add(cache, `job-${number}`, running());
      add(cache, `job-${number}`, { runs: [{ started: true, exit: 'reported' }], deleted: number % 3 === 0 });
    }
    expect(cache.peek('ns', 'service')).toMatchObject(state);
  });

  test('says so when more run than it may keep, and only then', () => {
    const cache = Object.assign(new ContainerCache(), { onOverflow: jest.fn() });
    for (const number of range(LIMITS.active)) add(cache, `${number}`, running());
    expect(cache.onOverflow).not.toHaveBeenCalled();
    add(cache, 'one more', running());
    expect([cache.onOverflow.mock.calls.length, cache.all().length]).toEqual([1, LIMITS.active]);
  });
});

test('events held for look-ups that hang are bounded, and released in order', () => {
  const released = [];
  const hangs = { find: () => new Promise(() => {}) };
  const identify = new IdentifyStep(
    'test',
    new ContainerCache(),
    hangs,
    ({ event }) => released.push(event.number),
    () => {},
  );
  const add = (number) => identify.add({ number, type: 'TaskStart', payload: '', namespace: 'ns', containerId: 'c' });
  for (const number of range(MAX_HELD_EVENTS)) add(number);
  expect(released).toEqual([]);
  add(MAX_HELD_EVENTS);
  expect(released).toEqual(range(MAX_HELD_EVENTS + 1));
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
