// Unpacks Debian's packages into .cache. Installing them would start their servers, and add a kernel.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const CACHE = path.join(__dirname, '..', '..', '.cache');
/** It depends on the package of the present kernel. */
const KERNEL = 'linux-image-6.12-cloud-amd64';

/** Returns the folder that has them. `packagesOf` is given a function that runs a command. */
function unpack(name, packagesOf) {
  const dir = path.join(CACHE, name);
  if (fs.existsSync(dir)) return dir;
  const work = `${dir}.new`;
  fs.rmSync(work, { recursive: true, force: true });
  fs.mkdirSync(work, { recursive: true });
  const run = (command, ...args) => execFileSync(command, args, { cwd: work, encoding: 'utf8' });
  run('apt-get', 'download', '-qq', '-o', 'APT::Sandbox::User=root', ...packagesOf(run));
  for (const file of fs.readdirSync(work)) {
    run('dpkg', '-x', file, '.');
    fs.rmSync(path.join(work, file));
  }
  fs.renameSync(work, dir);
  return dir;
}

/** For the nodes suite, which has no route out by the time that it asks. */
function unpacked(...parts) {
  const dir = path.join(CACHE, 'debian');
  if (!fs.existsSync(dir)) throw new Error("Debian's packages have not been unpacked; run node test/peers/debian.js");
  return path.join(dir, ...parts);
}

const nginx = () =>
  path.join(
    unpack('nginx', () => ['nginx']),
    'usr/sbin/nginx',
  );

const alertmanager = (...parts) =>
  path.join(
    unpack('alertmanager', () => ['prometheus-alertmanager']),
    'usr',
    ...parts,
  );

if (require.main === module) {
  alertmanager();
  unpack('debian', (run) => [
    ...['etcd-server', 'containernetworking-plugins', 'docker.io', 'tini'],
    /Depends: (linux-image-\S+)/.exec(run('apt-cache', 'depends', KERNEL))[1],
  ]);
}

module.exports = { unpacked, nginx, alertmanager };
