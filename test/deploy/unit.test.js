// The unit as systemd parses it, and its commands on the built CLI. The nodes suite runs it under systemd.
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const YAML = require('yaml');
const { tempDir } = require('../support/cleanup');
const { fakeDaemon } = require('../support/containerd/fake-daemon');
const { events } = require('../support/containerd/envelopes');
const { otlpHttp } = require('../support/otlp/backends');
const { launch, run } = require('../support/processes');
const { CLI, node, pipeline, SAFE_ENV } = require('../support/product/cli');
const { until } = require('../support/waiting');
const { example, read } = require('./examples');

const UNIT = example('systemd', 'containerd-collector.service');
const TEXT = read('systemd', 'containerd-collector.service').replaceAll('\\\n', ' ');
const setting = (name) => [...TEXT.matchAll(new RegExp(`^${name}=(.*)$`, 'gm'))].map(([, value]) => value);

/** Launches one of its commands, with the quotes, `$$` and `$MAINPID` read as systemd reads them. */
function launchCommand(name, { mainPid, config, env }) {
  const [command, ...args] = setting(name)[0]
    .match(/'[^']*'|\S+/g)
    .map((word) => (word === '$MAINPID' ? `${mainPid}` : word.replace(/^'|'$/g, '').replaceAll('$$', '$')))
    .map((word) => (word === '/etc/containerd-collector/config.yaml' ? config : word));
  return launch(command, args, { env: { ...SAFE_ENV, ...env } });
}

async function started(env) {
  const [daemon, backend, bin] = [await fakeDaemon(), await otlpHttp(), tempDir()];
  fs.writeFileSync(path.join(bin, 'containerd-collector'), `#!/bin/sh\nexec '${process.execPath}' '${CLI}' "$@"\n`, {
    mode: 0o755,
  });
  const { node_id } = YAML.parse(read('fleet.yaml')).receivers.containerd;
  const here = node(pipeline(daemon, { otlp_http: { endpoint: backend.url } }, { receiver: { node_id } }));
  const collector = launchCommand('ExecStart', {
    config: here.file,
    env: { PATH: `${bin}:${process.env.PATH}`, STATE_DIRECTORY: here.dataDir, NODE_NAME: undefined, ...env },
  });
  return { daemon, backend, collector };
}

test('systemd verifies it, and rates it as hardened', async () => {
  expect(await run('systemd-analyze', ['verify', UNIT])).toEqual({ status: 0, stdout: '', stderr: '' });
  expect((await run('systemd-analyze', ['security', '--offline=true', '--threshold=30', UNIT])).status).toBe(0);
});

test("it starts after the host has its name, fixes no name at load, and is spared by a node's OOM", async () => {
  const { stdout } = await run('systemd-analyze', ['verify', UNIT], { env: { SYSTEMD_LOG_LEVEL: 'debug' } });
  for (const unit of ['cloud-init.service', 'cloud-init-network.service', 'network-online.target']) {
    expect(stdout).toContain(`After: ${unit} `);
    expect(stdout).not.toContain(`Wants: ${unit} `);
  }
  expect(stdout).toContain('OOMScoreAdjust: -900\n');
  expect(TEXT).not.toMatch(/%[Hlq]/);
});

test('no number of failures and no status makes systemd give up', () => {
  expect(['Restart', 'StartLimitIntervalSec', 'RestartPreventExitStatus'].map(setting)).toEqual([
    ['always'],
    ['0'],
    [],
  ]);
});

test.each([
  [{}, os.hostname()],
  [{ NODE_NAME: '' }, os.hostname()],
  [{ NODE_NAME: 'from the env file' }, 'from the env file'],
])('with %j, NODE_NAME is the name at the start, and the collector is the main process', async (env, name) => {
  const { daemon, backend, collector } = await started(env);
  await collector.logged(/subscribed to containerd/);
  expect(fs.readFileSync(`/proc/${collector.child.pid}/environ`, 'utf8').split('\0')).toContain(`NODE_NAME=${name}`);
  daemon.publish(events.image('a'));
  await until(() => backend.records.length > 0);
  expect([backend.records[0].resource['host.name'], (await collector.stop()).status]).toEqual([name, 0]);
});

test('a reload in the first instant, before Node can handle a signal, waits and does no harm', async () => {
  const { collector } = await started();
  const reload = () => launchCommand('ExecReload', { mainPid: collector.child.pid }).done;
  expect((await reload()).status).toBe(0);
  await collector.logged(/started, with its data/);
  const before = collector.count(/reloaded the config/);
  expect((await reload()).status).toBe(0);
  await collector.logged(/reloaded the config/, before + 1);
  expect((await collector.stop()).status).toBe(0);
  // Nor does it wait for a process that has ended.
  expect((await reload()).status).toBe(1);
});
