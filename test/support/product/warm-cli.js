// The built CLI in a child process that runs one command after another, for tests that only want a command's result.
// A fresh process takes five times as long, and `cli()` starts one for the tests of anything else.
const { fork } = require('node:child_process');
const { once } = require('node:events');

const idle = [];

async function warmCli(args, env) {
  const child = idle.pop() ?? fork(__filename, { env: { ...process.env, ...env }, execArgv: [] });
  const died = new AbortController();
  child.once('exit', () => died.abort()).send(args);
  const [result] = await once(child, 'message', died);
  idle.push(child.removeAllListeners('exit'));
  return result;
}

function stopWarmClis() {
  for (const child of idle.splice(0)) child.kill('SIGKILL');
}

function serve() {
  let result;
  require('../../../dist/telemetry/output').writeTo = async (name, { bytes }) => {
    result[name] += bytes;
  };
  require('../../../dist/cli/exit').exit = () => process.send({ ...result, status: process.exitCode ?? 0 });
  const { main } = require('../../../dist/cli/commands');
  process.on('disconnect', process.exit).on('message', (args) => {
    [result, process.exitCode] = [{ stdout: '', stderr: '' }, undefined];
    main(args);
  });
}

if (require.main === module) serve();

module.exports = { warmCli, stopWarmClis };
