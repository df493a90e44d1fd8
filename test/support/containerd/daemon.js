// A real containerd of our own, in a temporary folder.
const { spawn } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const grpc = require('@grpc/grpc-js');
const { peer } = require('../../peers/build');
const { later, tempDir } = require('../cleanup');
const { launch, must, run } = require('../processes');
const { until } = require('../waiting');
const { wire } = require('./envelopes');
const { busyboxImages } = require('./images');

const PAUSE = 'registry.example/pause:3.9';

const SYSTEMD_DRIVER = `[plugins."io.containerd.grpc.v1.cri".containerd.runtimes.runc]
  runtime_type = "io.containerd.runc.v2"
  options = { SystemdCgroup = true }
`;

/** containerd 2.x migrates this form of config as it starts. */
function configFor(dir, cri, systemd) {
  return `version = 2
root = "${dir}/root"
state = "${dir}/state"
disabled_plugins = ["io.containerd.internal.v1.opt", "io.containerd.nri.v1.nri"${cri ? '' : ', "io.containerd.grpc.v1.cri"'}]
[grpc]
  address = "${dir}/containerd.sock"
[plugins."io.containerd.grpc.v1.cri"]
  sandbox_image = "${PAUSE}"
  restrict_oom_score_adj = true
  disable_apparmor = true
  stream_server_address = "127.0.0.1"
  [plugins."io.containerd.grpc.v1.cri".cni]
    conf_dir = "${dir}/cni"
${systemd ? SYSTEMD_DRIVER : ''}`;
}

async function containerd({ fromGo = globalThis.CONTAINERD_FROM_GO, env, parent, cri = true, systemd } = {}) {
  if (process.getuid() !== 0) throw new Error('a real containerd needs root');
  const dir = tempDir(parent);
  const socket = path.join(dir, 'containerd.sock');
  const binary = (name) => (fromGo ? peer(name) : name);
  const PATH = fromGo ? `${path.dirname(peer('containerd'))}:${process.env.PATH}` : process.env.PATH;
  const ctrArgs = (namespace, args) => ['--address', socket, '--namespace', namespace, ...args];
  fs.writeFileSync(path.join(dir, 'config.toml'), configFor(dir, cri, systemd));
  let client;
  let child;

  const daemon = {
    socket,
    dir,
    ctr: (namespace, ...args) => must(binary('ctr'), ctrArgs(namespace, args)),
    tryCtr: (namespace, ...args) => run(binary('ctr'), ctrArgs(namespace, args)),
    spawnCtr: (args, options) => launch(binary('ctr'), ctrArgs('default', args), options),
    signal: (name) => child.kill(name),
    call(method, request, namespace = 'default') {
      const metadata = new grpc.Metadata();
      metadata.set('containerd-namespace', namespace);
      const asIs = (bytes) => bytes;
      return new Promise((resolve, reject) => {
        client.makeUnaryRequest(
          method,
          asIs,
          asIs,
          request,
          metadata,
          { deadline: Date.now() + 60_000 },
          (error, reply) => (error ? reject(error) : resolve(reply)),
        );
      });
    },
    forward: (envelope) => daemon.call('/containerd.services.events.v1.Events/Forward', wire({ 1: envelope })),
    async import(namespace, ...names) {
      await daemon.ctr(namespace, 'images', 'import', await busyboxImages(names));
    },
    async up() {
      // Not through launch(), whose clean-up would end the daemon before its tasks.
      const log = fs.openSync(path.join(dir, 'log'), 'a');
      child = spawn(binary('containerd'), ['-c', path.join(dir, 'config.toml')], {
        env: { ...process.env, PATH, ...env },
        stdio: ['ignore', log, log],
      });
      fs.closeSync(log);
      await until(
        () => {
          client?.close();
          client = new grpc.Client(`unix:${socket}`, grpc.credentials.createInsecure(), {
            'grpc.use_local_subchannel_pool': 1,
          });
          return daemon.call('/containerd.services.version.v1.Version/Version', Buffer.alloc(0));
        },
        () => fs.readFileSync(path.join(dir, 'log'), 'utf8').slice(-3000),
      );
    },
    async down(signal = 'SIGTERM') {
      client.close();
      child.kill(signal);
      await until(() => child.exitCode !== null || child.signalCode !== null);
    },
  };

  // Every task goes before the daemon does, or its shim would stay behind.
  later(async () => {
    if (child.exitCode !== null || child.signalCode !== null) await daemon.up();
    child.kill('SIGCONT');
    const words = async (...args) => (await daemon.ctr(...args)).split('\n').filter(Boolean);
    for (const namespace of await words('default', 'namespaces', 'ls', '-q')) {
      for (const id of await words(namespace, 'tasks', 'ls', '-q'))
        await daemon.tryCtr(namespace, 'tasks', 'rm', '-f', id);
    }
    await daemon.down();
    const mounts = fs
      .readFileSync('/proc/mounts', 'utf8')
      .split('\n')
      .map((line) => line.split(' ')[1]);
    for (const mount of mounts.filter((point) => point?.startsWith(`${dir}/`)).reverse())
      await run('umount', ['-l', mount]);
  });
  await daemon.up();
  return daemon;
}

/** Container ids name cgroups and runc state on the host, so they must not collide with another run's. */
const unique = (name) => `${name}-${Math.random().toString(36).slice(2, 8)}`;

module.exports = { containerd, unique, PAUSE };
