// The collector in a mount namespace of its own, with a socket or its folder bound into it, as in a container.
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const { later, tempDir } = require('../support/cleanup');
const { containerd } = require('../support/containerd/daemon');
const { events } = require('../support/containerd/envelopes');
const { fakeDaemon } = require('../support/containerd/fake-daemon');
const { freePort } = require('../support/ports');
const { launch, must } = require('../support/processes');
const { CLI, node, pipeline } = require('../support/product/cli');
const { until } = require('../support/waiting');

/** A pod has a network of its own too, and so cannot see whether the daemon listens. */
async function mounted(source, receiverAt, { ownNetwork = false, first = 'true' } = {}) {
  const target = path.join(tempDir(), 'mount point');
  if (fs.statSync(source).isDirectory()) fs.mkdirSync(target);
  else fs.writeFileSync(target, '');
  const port = await freePort();
  const extensions = { health_check: { endpoint: `127.0.0.1:${port}` } };
  const here = node(pipeline({}, { debug: {} }, { receiver: receiverAt(target), extensions }));
  const setUp = `mount --bind "$1" "$2" && ${first} && ${ownNetwork ? 'busybox ip link set lo up' : 'true'}`;
  const collector = launch('unshare', [
    ...(ownNetwork ? ['--mount', '--net'] : ['--mount']),
    ...['sh', '-c', `${setUp} && shift 2 && exec "$@"`, 'sh', source, target],
    ...[process.execPath, CLI, ...here.flags()],
  ]);
  const probe = `fetch('http://127.0.0.1:${port}/').then(({ status }) => console.log('%s', status))`;
  const inItsNetwork = ['--target', `${collector.child.pid}`, '--net', process.execPath, '-e', probe];
  collector.liveness = async () => Number(await must('nsenter', inItsNetwork));
  return collector;
}

const asFile = (endpoint) => ({ endpoint });
const inFolder = (folder) => ({ endpoint: path.join(folder, 'containerd.sock') });

test.each([
  ['SIGTERM', false, /it is down, and once it is back/],
  ['SIGKILL', true, /nothing listens on/],
])(
  'a socket mounted as a file is warned of; after %s, liveness fails only once containerd is back',
  async (signal, ownNetwork, told) => {
    const daemon = await containerd({ cri: false });
    const collector = await mounted(daemon.socket, asFile, { ownNetwork });
    await collector.logged(/subscribed to containerd/);
    expect(collector.count(/warn .*mount point is mounted as a file.*mount its folder/)).toBe(1);
    await daemon.down(signal);
    await collector.logged(told);
    expect(await collector.liveness()).toBe(200);
    await daemon.up();
    await collector.logged(/error .*this container must restart, so liveness now fails/);
    expect(await collector.liveness()).toBe(503);
  },
);

test('a mount that is stale from the start is told, and liveness passes, since a restart did not renew it', async () => {
  const daemon = await containerd({ cri: false });
  await daemon.down('SIGKILL');
  const collector = await mounted(daemon.socket, asFile, { ownNetwork: true, first: 'rm "$1"' });
  await collector.logged(/it was so at our start, so make the pod or the mount anew/);
  expect(await collector.liveness()).toBe(200);
});

test.each([
  ['removed', (folder) => fs.rmSync(folder, { recursive: true })],
  ['moved away', (folder) => fs.renameSync(folder, `${folder}.old`)],
])(
  "a mounted folder outlasts containerd's restart, but liveness fails once it is %s and made anew",
  async (_, remove) => {
    const folder = path.join(tempDir(), 'run');
    fs.mkdirSync(folder);
    const daemon = await fakeDaemon(inFolder(folder).endpoint);
    const collector = await mounted(folder, inFolder, { ownNetwork: true });
    await collector.logged(/subscribed to containerd/);
    daemon.down();
    await collector.logged(/there is no socket at/);
    expect(await collector.liveness()).toBe(200);
    await daemon.up();
    await collector.logged(/subscribed to containerd/, 2);
    daemon.down();
    remove(folder);
    fs.mkdirSync(folder);
    await daemon.up();
    await until(async () => (await collector.liveness()) === 503);
    expect(collector.count(/mounted as a file/)).toBe(0);
  },
);

test("Docker's socket as a file is warned of, and liveness fails when we need it after it was replaced", async () => {
  const socket = path.join(tempDir(), 'docker.sock');
  const docker = http.createServer((_, response) => response.end('[]'));
  const listen = () => new Promise((resolve) => docker.listen(socket, resolve));
  later(() => docker.close());
  await listen();
  const daemon = await fakeDaemon();
  const collector = await mounted(socket, (docker_endpoint) => ({ endpoint: daemon.socket, docker_endpoint }));
  await collector.logged(/subscribed to containerd/);
  expect(collector.count(/is mounted as a file, so if Docker/)).toBe(1);
  await new Promise((resolve) => docker.close(resolve));
  await listen();
  expect(await collector.liveness()).toBe(200);
  daemon.add('c', { namespace: 'moby' });
  daemon.publish(events.oom('c', { namespace: 'moby' }));
  await collector.logged(/cannot ask Docker.*this container must restart/);
  expect(await collector.liveness()).toBe(503);
});

test('root that is denied the socket is told what confines it, and not to run as root', async () => {
  const daemon = await fakeDaemon();
  fs.chownSync(daemon.socket, 1234, 1234);
  fs.chmodSync(daemon.socket, 0o600);
  const here = node(pipeline(daemon, { debug: {} }));
  const collector = launch('setpriv', ['--bounding-set=-all', process.execPath, CLI, ...here.flags()]);
  await collector.logged(/permission denied on .*; we run as root, .*SELinux.*spc_t.*AppArmor.*user namespace/);
  expect(collector.count(/; run as root/)).toBe(0);
});
