const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { later } = require('./cleanup');
const { until } = require('./waiting');

/** Starts a process that ends with the test, and gathers its output. */
function launch(command, args, { env, input, ...options } = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, ...options });
  const handle = { child, stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      handle[name] += text;
    });
  }
  child.stdin?.on('error', () => {}).end(input);
  const exited = once(child, 'exit');
  exited.catch(() => {});
  // A grandchild, such as a shim, may hold the pipes open.
  handle.done = Promise.race([
    once(child, 'close'),
    exited.then(() => new Promise((resolve) => setTimeout(resolve, 2000).unref())),
  ]).then(() => ({
    status: child.exitCode ?? child.signalCode,
    stdout: handle.stdout,
    stderr: handle.stderr,
  }));
  handle.signal = (name) => child.kill(name);
  handle.stop = (name = 'SIGTERM') => {
    child.kill(name);
    return handle.done;
  };
  handle.count = (pattern) => handle.stderr.split('\n').filter((line) => pattern.test(line)).length;
  handle.logged = (pattern, times = 1) =>
    until(
      () => handle.count(pattern) >= times,
      () => `${pattern} in:\n${handle.stderr}`,
    );
  later(() => handle.stop('SIGKILL'));
  return handle;
}

const run = (command, args, options) => launch(command, args, options).done;

/** Returns stdout, and throws unless the command succeeds. */
async function must(command, args, options) {
  const { status, stdout, stderr } = await run(command, args, options);
  if (status !== 0)
    throw new Error(
      `${command} ${args.join(' ')} ended with ${status}:\n${stdout.slice(-4000)}${stderr.slice(0, 4000)}`,
    );
  return stdout;
}

module.exports = { launch, run, must };
