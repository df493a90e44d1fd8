// Crash loops on a fake node.
const { write } = require('./fake-node');

/** Call before the collector starts. Each call of the result is a crash and a restart, with this last line, at this time. */
function crashLoop(node, workload, suffix = 'x2x4z') {
  const pod = node.pod(`${workload}-7d9f8c6b5-${suffix}`);
  let [container, restart] = [pod.container('app'), 0];
  return (line = 'FATAL no database', at = undefined) => {
    write(container.files.log, `${new Date().toISOString()} stderr F ${line}\n`);
    container.exit(1, at);
    container = pod.container('app', { restart: ++restart, running: false });
    container.start(at);
  };
}

module.exports = { crashLoop };
