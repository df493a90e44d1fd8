// Builds the Dockerfile with buildah, on a base made from this machine's files, and runs it under the test containerd.
const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { nodeLts } = require('../peers/node-lts');
const { later, tempDir } = require('../support/cleanup');
const { clickhouse } = require('../support/clickhouse/proxy');
const { containerd, unique } = require('../support/containerd/daemon');
const { must, run } = require('../support/processes');
const { pipeline, ROOT } = require('../support/product/cli');

const IMAGE = 'localhost/containerd-collector:test';
const TOOL = 'registry.example/tool:1';

/** Node's LTS, npm and a shell. npm works from the cache that installed this checkout. */
async function baseContext() {
  const dir = tempDir();
  const put = (from, to = from) => fs.cpSync(fs.realpathSync(from), path.join(dir, 'root', to), { recursive: true });
  const link = (target, name) => fs.symlinkSync(target, path.join(dir, 'root', name));
  const node = path.join(nodeLts(), 'node');
  put(node, '/usr/local/bin/node');
  for (const library of (await must('ldd', [node])).match(/\/\S+/g)) put(library);
  put(path.join(fs.realpathSync((await must('which', ['npm'])).trim()), '..', '..'), '/usr/local/lib/npm');
  link('/usr/local/lib/npm/bin/npm-cli.js', '/usr/local/bin/npm');
  put('/bin/busybox', '/usr/bin/env');
  put('/bin/busybox');
  for (const applet of ['sh', 'ln', 'chmod']) link('busybox', `/bin/${applet}`);
  fs.mkdirSync(path.join(dir, 'root', 'tmp'));
  const registry = (await must('npm', ['config', 'get', 'registry'])).trim();
  fs.writeFileSync(
    path.join(dir, 'Dockerfile'),
    `FROM scratch\nCOPY root /\nENV PATH=/usr/local/bin:/bin npm_config_offline=true npm_config_cache=/cache npm_config_registry=${registry}\n`,
  );
  return dir;
}

test("the image has no dev tools and no chdb, and with a read-only root and no capabilities collects its own daemon's events", async () => {
  const store = tempDir();
  const storage = ['--root', `${store}/root`, '--runroot', `${store}/run`, '--storage-driver', 'vfs'];
  const buildah = (...args) => must('buildah', [...storage, ...args], { env: { BUILDAH_ISOLATION: 'chroot' } });
  later(() => run('buildah', [...storage, 'rm', '--all']));
  const cache = (await must('npm', ['config', 'get', 'cache'])).trim();
  await buildah('build', '--pull-never', '-t', 'base', await baseContext());
  await buildah(
    'build',
    '--pull-never',
    '--build-arg',
    'BASE_IMAGE=localhost/base',
    '--volume',
    `${cache}:/cache`,
    '-t',
    IMAGE,
    ROOT,
  );
  await buildah('push', IMAGE, `docker-archive:${store}/image.tar:${IMAGE}`);

  const [daemon, server, config, data] = [await containerd(), await clickhouse(), tempDir(), tempDir()];
  await daemon.ctr('default', 'images', 'import', `${store}/image.tar`);
  await daemon.import('default', TOOL);
  const modules = (
    await daemon.ctr('default', 'run', '--rm', IMAGE, unique('ls'), 'busybox', 'ls', '/app/node_modules')
  ).split('\n');
  expect([modules.includes('yaml'), modules.filter((name) => ['chdb', 'jest', 'typescript'].includes(name))]).toEqual([
    true,
    [],
  ]);

  fs.writeFileSync(
    path.join(config, 'config.yaml'),
    YAML.stringify(pipeline({ socket: '/run/containerd/containerd.sock' }, { clickhouse: server.config })),
  );
  const mounts = [
    [daemon.dir, '/run/containerd', 'ro'],
    [config, '/etc/containerd-collector', 'ro'],
    [data, '/var/lib/containerd-collector', 'rw'],
  ];
  const defaults =
    'CHOWN DAC_OVERRIDE FSETID FOWNER MKNOD NET_RAW SETGID SETUID SETFCAP SETPCAP NET_BIND_SERVICE SYS_CHROOT KILL AUDIT_WRITE';
  const id = unique('collector');
  const collector = daemon.spawnCtr([
    'run',
    '--rm',
    '--read-only',
    '--net-host',
    ...defaults.split(' ').flatMap((name) => ['--cap-drop', `CAP_${name}`]),
    ...mounts.flatMap(([from, to, mode]) => ['--mount', `type=bind,src=${from},dst=${to},options=bind:${mode}`]),
    IMAGE,
    id,
  ]);
  await collector.logged(/subscribed to containerd/);
  const [, pid] = new RegExp(`${id} +(\\d+)`).exec(await daemon.ctr('default', 'tasks', 'ls'));
  expect(fs.readFileSync(`/proc/${pid}/status`, 'utf8')).toMatch(/CapEff:\s+0+\n/);
  await daemon.tryCtr('default', 'run', '--rm', TOOL, unique('tool'), 'false');
  expect(await server.rows(1, "event_type = 'TaskExit'")).toMatchObject([{ image_name: TOOL, exit_code: 1 }]);
  await daemon.ctr('default', 'tasks', 'kill', id);
  expect((await collector.done).status).toBe(0);
}, 900_000);
