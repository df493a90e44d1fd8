// The built CLI in a child process that runs one command after another, for the commands that only read and print.
// A fresh process takes five times as long. `cli()` always starts one, and so do the other suites.
const { fork } = require('node:child_process');
const { once } = require('node:events');

const idle = [];

async function warmCli(args, env) {
  const execArgv = ['--require', require.resolve('./compile-cache')];
  const child = idle.pop() ?? fork(__filename, { execArgv, env: { ...process.env, ...env } });
  const died = new AbortController();
  child.once('exit', () => died.abort()).send({ args, env });
  const [{ result, isSpent }] = await once(child, 'message', died);
  child.removeAllListeners('exit');
  if (isSpent) await Promise.all([once(child, 'exit'), child.disconnect()]);
  else idle.push(child);
  return result;
}

function stopWarmClis() {
  for (const child of idle.splice(0)) child.disconnect();
}

function serve() {
  let result;
  require('../../../dist/telemetry/output').writeTo = async (name, { bytes }) => {
    result[name] += bytes;
  };
  require('../../../dist/cli/exit').exit = () => {
    // The embedded store's engine is let go of only when its process ends.
    const isSpent = Object.keys(require.cache).some((file) => file.includes('/chdb/'));
    process.send({ result: { ...result, status: process.exitCode ?? 0 }, isSpent });
  };
  // Each command adds a listener.
  for (const stream of [process.stdout, process.stderr]) stream.setMaxListeners(0);
  const { main } = require('../../../dist/cli/commands');
  process.on('disconnect', process.exit).on('message', ({ args, env }) => {
    Object.assign(process.env, env);
    [result, process.exitCode] = [{ stdout: '', stderr: '' }, undefined];
    main(args);
  });
}

if (process.argv[1] === __filename) serve();

module.exports = { warmCli, stopWarmClis };
