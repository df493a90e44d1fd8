const fs = require('node:fs');
const path = require('node:path');
const { ContainerCache } = require('../../../../dist/receivers/containerd/containers/cache');
const { identityOf } = require('../../../../dist/receivers/containerd/containers/identity');
const { beginRun } = require('../../../../dist/failures/runs');
const { Journal } = require('../../../../dist/receivers/containerd/coverage/journal');
const { later, tempDir } = require('../../../support/cleanup');

/** A journal that has the crash of `before`, and found the disk full at the crash of `during`. */
function afterFullDisk() {
  const [dir, cache] = [tempDir(), new ContainerCache()];
  const file = path.join(dir, 'containers');
  const journal = new Journal(file, cache);
  later(() => journal.close());
  function crash(id) {
    const container = Object.assign(cache.get('default', id), { identity: identityOf('default', 'app:1') });
    beginRun(container.runs, 7).end = { time: 1n, seenAt: 1, status: 1, sources: ['events'], open: true };
    cache.update(container);
    journal.append();
  }
  journal.rewrite();
  crash('before');
  const full = jest.spyOn(fs, 'writeSync').mockImplementation(() => {
    throw Object.assign(new Error('no space'), { code: 'ENOSPC' });
  });
  for (const id of ['during', 'still-full']) expect(() => crash(id)).toThrow('no space');
  full.mockRestore();
  function reopened() {
    const restored = new ContainerCache();
    const { state } = new Journal(file, restored);
    const waiting = restored
      .all()
      .filter(({ runs }) => runs[0].end.open)
      .map(({ id }) => id);
    return { state, waiting, files: fs.readdirSync(dir) };
  }
  return { journal, crash, reopened };
}

test('a crash on a full disk keeps the verdicts that waited before it, and lets nothing be inferred', () => {
  expect(afterFullDisk().reopened()).toEqual({ state: 'missing', waiting: ['before'], files: ['containers.stale'] });
});

test('once there is room, the next change saves everything', () => {
  const { crash, reopened } = afterFullDisk();
  crash('after');
  const waiting = ['before', 'during', 'still-full', 'after'];
  expect(reopened()).toEqual({ state: 'whole', waiting, files: ['containers'] });
});

test('a journal that was closed after a failed write is not opened again', () => {
  const { journal, crash, reopened } = afterFullDisk();
  journal.close();
  crash('late');
  expect(reopened().files).toEqual(['containers.stale']);
});

test('a compacted journal is synced before it takes the place of the old one, and its folder after that', () => {
  const journal = new Journal(path.join(tempDir(), 'containers'), new ContainerCache());
  later(() => journal.close());
  journal.rewrite();
  const calls = [];
  for (const name of ['writeSync', 'fdatasyncSync', 'renameSync', 'fsyncSync']) {
    const real = fs[name];
    const spy = jest.spyOn(fs, name).mockImplementation((...args) => calls.push(name) && real(...args));
    later(() => spy.mockRestore());
  }
  journal.rewrite();
  expect(calls).toEqual(['writeSync', 'fdatasyncSync', 'renameSync', 'fsyncSync']);
});
