// Debian's Docker on a containerd of our own, with no network. It must run under ./isolate.
const fs = require('node:fs');
const path = require('node:path');
const { unpacked } = require('../../peers/debian');
const { later, tempDir } = require('../cleanup');
const { launch, must, run } = require('../processes');
const { until } = require('../waiting');

async function docker(containerdSocket) {
  if (!process.env.ISOLATED_CGROUP) throw new Error('Docker may run only under test/support/nodes/isolate');
  const dir = tempDir();
  const socket = path.join(dir, 'docker.sock');
  const config = {
    hosts: [`unix://${socket}`],
    containerd: containerdSocket,
    'data-root': '/var/lib/docker',
    'exec-root': '/run/docker',
    pidfile: `${dir}/pid`,
    'deprecated-key-path': `${dir}/key.json`,
    'cgroup-parent': `/${process.env.ISOLATED_CGROUP}/docker`,
    'storage-driver': 'vfs',
    bridge: 'none',
    iptables: false,
    'ip-forward': false,
  };
  fs.writeFileSync(`${dir}/daemon.json`, JSON.stringify(config));
  const env = { PATH: `${unpacked('usr', 'bin')}:${process.env.PATH}`, DOCKER_CONFIG: dir };
  let daemon;
  later(() => daemon.stop());
  const call =
    (runner) =>
    (...args) =>
      runner(unpacked('usr', 'bin', 'docker'), ['-H', `unix://${socket}`, ...args], { env });
  async function restart() {
    await daemon?.stop();
    daemon = launch(unpacked('usr', 'sbin', 'dockerd'), ['--config-file', `${dir}/daemon.json`], { env });
    await until(
      () => self.must('version'),
      () => daemon.stderr,
    );
  }
  const self = { socket, must: call(must), try: call(run), restart };
  await restart();
  return self;
}

module.exports = { docker };
