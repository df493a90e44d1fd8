// The collector on a real terminal, which `script` provides.
const { spawn } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { later } = require('../support/cleanup');
const { range } = require('../support/numbers');
const { otlpHttp } = require('../support/otlp/backends');
const { CLI } = require('../support/product/cli');
const { rig } = require('../support/product/rig');
const { until } = require('../support/waiting');

const [CTRL_S, CTRL_Q] = ['\x13', '\x11'];
const NORMAL = { verbosity: 'normal' };

async function onTerminal(exporters) {
  const backend = await otlpHttp();
  const { send, here } = await rig({ otlp_http: backend.config, ...exporters });
  const read = (name) => fs.readFileSync(path.join(here.dir, name), 'utf8');
  const command = [process.execPath, CLI, ...here.flags(), '--shutdown-timeout', '100ms'].map((word) => `'${word}'`);
  const shell = `trap '' HUP; exec 3<&0; ${command.join(' ')} <&3 & echo $! >pid; wait $!; echo $? >status`;
  const script = spawn('script', ['-qc', shell, '/dev/null'], { cwd: here.dir, env: { ...process.env, SHELL: 'sh' } });
  const terminal = {
    screen: '',
    here,
    type: (keys) => script.stdin.write(keys),
    hangUp: () => new Promise((resolve) => script.once('exit', resolve).kill('SIGKILL')),
    signal: (name) => process.kill(Number(read('pid')), name),
    async stop() {
      terminal.signal('SIGTERM');
      return Number(await until(() => read('status')));
    },
    async flows(count) {
      const expected = backend.records.length + count;
      send(count);
      await until(() => backend.records.length === expected);
    },
    /** Keys take a moment to act, so this sends events until some have to wait. Returns how many it sent. */
    async flowsUntilWaiting(exporter) {
      await until(async () => {
        await terminal.flows(100);
        return (await here.json('queue')).find((queue) => queue.exporter === exporter).depth >= 200;
      });
      return backend.records.length;
    },
  };
  script.stdout.setEncoding('utf8').on('data', (text) => {
    terminal.screen += text;
  });
  later(() => {
    if (!fs.existsSync(path.join(here.dir, 'status'))) terminal.signal('SIGKILL');
    script.kill('SIGKILL');
  });
  await until(() => terminal.screen.includes('subscribed to containerd'));
  return terminal;
}

test.each([
  ['debug', { ...NORMAL, use_internal_logger: false }],
  ['debug', NORMAL],
  ['file', { path: '/dev/tty' }],
])(
  'after Ctrl-S others go on; %s %j prints each record once after Ctrl-Q, and we stop either way',
  async (id, config) => {
    const terminal = await onTerminal({ [id]: config });
    const printed = () => [...terminal.screen.matchAll(/image (\d+) was added/g)].map(([, name]) => Number(name));
    terminal.type(CTRL_S);
    const sent = await terminal.flowsUntilWaiting(id);
    terminal.signal('SIGHUP');
    await terminal.flows(1);
    terminal.type(CTRL_Q);
    await until(() => printed().includes(sent) && terminal.screen.includes('reloaded'));
    expect(printed()).toEqual(range(sent + 1));
    terminal.type(CTRL_S);
    await terminal.flowsUntilWaiting(id);
    expect(await terminal.stop()).toBe(0);
  },
);

test('after the terminal hangs up we deliver, keep what debug could not print, and stop well', async () => {
  const terminal = await onTerminal({ debug: NORMAL });
  await terminal.hangUp();
  await terminal.flowsUntilWaiting('debug');
  expect(await terminal.stop()).toBe(0);
});
