// Builds the Dockerfile, and runs it under the test containerd.
const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { tempDir } = require('../support/cleanup');
const { clickhouse } = require('../support/clickhouse/proxy');
const { containerd, unique } = require('../support/containerd/daemon');
const { pipeline } = require('../support/product/cli');
const { buildImage, IMAGE } = require('../support/product/image');
const { served } = require('../support/ui/serve');

const TOOL = 'registry.example/tool:1';

test("the image has no dev tools and no chdb, and with a read-only root and no capabilities collects its own daemon's events, and serves the page", async () => {
  const [daemon, server, config, data] = [await containerd(), await clickhouse(), tempDir(), tempDir()];
  await daemon.ctr('default', 'images', 'import', await buildImage());
  await daemon.import('default', TOOL);
  const modules = (
    await daemon.ctr('default', 'run', '--rm', IMAGE, unique('ls'), 'busybox', 'ls', '/app/node_modules')
  ).split('\n');
  expect([
    modules.includes('yaml'),
    modules.filter((name) => ['chdb', 'jest', 'typescript', 'esbuild'].includes(name)),
  ]).toEqual([true, []]);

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
  const confined = [
    'run',
    '--rm',
    '--read-only',
    '--net-host',
    ...defaults.split(' ').flatMap((name) => ['--cap-drop', `CAP_${name}`]),
    ...mounts.flatMap(([from, to, mode]) => ['--mount', `type=bind,src=${from},dst=${to},options=bind:${mode}`]),
    IMAGE,
  ];
  const collector = daemon.spawnCtr([...confined, id]);
  await collector.logged(/subscribed to containerd/);
  const [, pid] = new RegExp(`${id} +(\\d+)`).exec(await daemon.ctr('default', 'tasks', 'ls'));
  expect(fs.readFileSync(`/proc/${pid}/status`, 'utf8')).toMatch(/CapEff:\s+0+\n/);
  await daemon.tryCtr('default', 'run', '--rm', TOOL, unique('tool'), 'false');
  expect(await server.rows(1, "event_type = 'TaskExit'")).toMatchObject([{ image_name: TOOL, exit_code: 1 }]);
  const command = ['containerd-collector', 'ui', '--config', '/etc/containerd-collector/config.yaml'];
  const page = await served(daemon.spawnCtr([...confined, `${id}-ui`, ...command]));
  expect([(await page.get('/page.js')).status, (await page.api('nodes')).coverage.reporting]).toEqual([200, 1]);
  await daemon.ctr('default', 'tasks', 'kill', `${id}-ui`);
  expect((await page.done).status).toBe(0);
  await daemon.ctr('default', 'tasks', 'kill', id);
  expect((await collector.done).status).toBe(0);
}, 900_000);
