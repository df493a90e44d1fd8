const path = require('node:path');
const { ROOT, spawnCli } = require('../support/product/cli');
const { rig } = require('../support/product/rig');

const nodeArgs = ['--require', require.resolve('../support/product/sighup-on-load')];

async function hungUp(entry, words, SIGHUP_ON_LOAD) {
  const { here } = await rig({ debug: {} });
  const main = path.join(ROOT, 'dist', 'cli', entry);
  return spawnCli([...words, ...here.flags()], { main, nodeArgs, env: { SIGHUP_ON_LOAD } });
}

test.each([
  ['main.js', [], './commands'],
  ['main.js', ['run'], './run'],
  ['try-out.js', [], '../demo/play'],
])('a collector started by %s %j outlives a SIGHUP while it loads %s', async (...how) => {
  const collector = await hungUp(...how);
  await Promise.race([collector.logged(/started, with its data/), collector.done]);
  expect(await collector.stop()).toMatchObject({ status: 0, stderr: expect.stringContaining('sending SIGHUP') });
});

test.each(['main.js', 'try-out.js'])('another command of %s still ends with its terminal', async (entry) => {
  expect((await (await hungUp(entry, ['validate'], './config-commands')).done).status).toBe('SIGHUP');
});
