const { execFile, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { text } = require('node:stream/consumers');
const { promisify } = require('node:util');
const { askHolder, tryLock } = require('../../dist/storage/lock');
const { later, tempDir } = require('../support/cleanup');
const { range } = require('../support/numbers');
const { until } = require('../support/waiting');

async function lock(dir, answer = async () => 'holder') {
  const held = await tryLock(dir, 'role', answer);
  later(() => held?.release());
  return held;
}

test('a contender that loses answers no request that reached it meanwhile', async () => {
  const dir = tempDir();
  await lock(dir);
  const [holders] = fs.readdirSync(dir);
  const answer = jest.fn(async () => 'loser');
  // Dead sockets, which sort first, keep it looking for long enough to accept the request.
  for (const n of range(50)) fs.writeFileSync(path.join(dir, `role-+${n}.sock`), '');
  const losing = lock(dir, answer);
  const own = fs.readdirSync(dir).find((name) => name !== holders && !name.includes('+'));
  const socket = net.connect(path.join(dir, own));
  await once(socket, 'connect');
  expect(await losing).toBeUndefined();
  expect(await text(socket.end('{}')).catch(() => '')).toBe('');
  expect(answer).not.toHaveBeenCalled();
  expect(await askHolder(dir, 'role', {})).toEqual({ result: 'holder' });
});

test('a holder that has let go answers no request that it had accepted', async () => {
  const dir = tempDir();
  const held = await lock(dir);
  const socket = net.connect(path.join(dir, fs.readdirSync(dir)[0]));
  await once(socket, 'connect');
  await askHolder(dir, 'role', {});
  held.release();
  expect(await text(socket.end('{}'))).toBe('');
});

test('a holder that lets go while it is being dialled is no error', async () => {
  const dir = tempDir();
  const held = await lock(dir);
  const asking = askHolder(dir, 'role', {});
  held.release();
  expect(await asking).toBeUndefined();
});

test.each(['before', 'after'])(
  'a contender whose socket is swept away %s it is made private holds no hidden lock',
  async (when) => {
    const dir = tempDir();
    const { chmodSync } = fs;
    const spy = jest.spyOn(fs, 'chmodSync').mockImplementationOnce((file, mode) => {
      if (when === 'before') fs.rmSync(file);
      chmodSync(file, mode);
      fs.rmSync(file);
    });
    later(() => spy.mockRestore());
    expect(await lock(dir)).toBeDefined();
    expect(spy).toHaveBeenCalledTimes(2);
    expect(await lock(dir)).toBeUndefined();
  },
);

test('of contenders that start together, exactly one wins', async () => {
  const dir = tempDir();
  const locks = await Promise.all(range(3).map(() => lock(dir)));
  expect(locks.filter(Boolean)).toHaveLength(1);
});

test('processes that ask, take and drop the lock at once never act without it', async () => {
  const dir = tempDir();
  const script = `
    const fs = require('node:fs');
    const { askHolder, tryLock } = require(${JSON.stringify(require.resolve('../../dist/storage/lock'))});
    const [dir, mark] = [process.argv[1], process.argv[1] + '/held'];
    (async () => {
      for (let wins = 0; wins < 40; ) {
        let holding = false;
        const answer = await askHolder(dir, 'role', {});
        if (answer && !answer.result) throw new Error('answered without the lock');
        const lock = await tryLock(dir, 'role', async () => holding);
        if (!lock) continue;
        holding = true;
        fs.writeFileSync(mark, '', { flag: 'wx' });
        await new Promise(setImmediate);
        fs.rmSync(mark);
        holding = false;
        lock.release();
        wins++;
      }
    })();`;
  await Promise.all(range(4).map(() => promisify(execFile)(process.execPath, ['-e', script, dir])));
  expect(fs.readdirSync(dir)).toEqual([]);
});

test('a request is aborted when its asker hangs up, and not when it only half-closes', async () => {
  const dir = tempDir();
  let signal;
  await lock(dir, (_request, given) => {
    signal = given;
    return once(given, 'abort');
  });
  const socket = net.connect(path.join(dir, fs.readdirSync(dir)[0])).end('{}');
  await once(socket, 'data');
  expect(signal.aborted).toBe(false);
  socket.destroy();
  await once(signal, 'abort');
});

test('a slow answer arrives whole', async () => {
  const dir = tempDir();
  const write = jest.spyOn(net.Socket.prototype, 'write');
  later(() => write.mockRestore());
  await lock(dir, async () => {
    await until(() => write.mock.calls.some(([chunk]) => chunk === ' '));
    return 'slow';
  });
  expect(await askHolder(dir, 'role', {})).toEqual({ result: 'slow' });
});

test('a lock whose socket was removed is taken again, once nobody else has it', async () => {
  const dir = tempDir();
  const held = await lock(dir);
  expect(held.isHeld()).toBe(true);
  fs.rmSync(path.join(dir, fs.readdirSync(dir)[0]));
  expect(held.isHeld()).toBe(false);
  const rival = await lock(dir);
  expect(await held.retake()).toBe(false);
  rival.release();
  expect(await Promise.all([held.retake(), held.retake()])).toEqual([true, true]);
  expect(await lock(dir)).toBeUndefined();
  expect(await askHolder(dir, 'role', {})).toEqual({ result: 'holder' });
  held.release();
  expect(await held.retake()).toBe(false);
  expect(fs.readdirSync(dir)).toEqual([]);
});

test('a socket that we may not dial shuts us out only while its process lives', async () => {
  const dir = tempDir();
  const isRoot = process.getuid() === 0;
  if (isRoot) {
    fs.chownSync(dir, 65534, 65534);
  }
  const load = `const { askHolder, tryLock } = require(${JSON.stringify(require.resolve('../../dist/storage/lock'))});`;
  const hold = `${load} process.geteuid = () => 1;
      tryLock(process.argv[1], 'role', async () => 1).then(() => console.log(process.stdin.resume() && 'held'));`;
  const contend = `${load} if (${isRoot}) process.setuid(65534);
      (async () => {
        const answer = await askHolder(process.argv[1], 'role', {}).catch((error) => error.message);
        const lock = await tryLock(process.argv[1], 'role', async () => 1);
        lock?.release();
        console.log(JSON.stringify({ answer, won: !!lock }));
      })();`;
  const asOwner = async () => JSON.parse((await promisify(execFile)(process.execPath, ['-e', contend, dir])).stdout);
  const holder = spawn(process.execPath, ['-e', hold, dir]);
  later(() => holder.kill('SIGKILL'));
  await once(holder.stdout, 'data');
  const [socket] = fs.readdirSync(dir).sort();
  fs.chmodSync(path.join(dir, socket), 0);

  expect(await asOwner()).toEqual({ answer: expect.stringContaining('another user'), won: false });
  holder.kill('SIGKILL');
  await once(holder, 'exit');
  expect(await asOwner()).toEqual({ won: true });
  expect(fs.readdirSync(dir)).toEqual([]);
});
