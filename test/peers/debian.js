// Unpacks Debian's packages into .cache. Installing them would start a Docker and an etcd, and add a kernel.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const DIR = path.join(__dirname, '..', '..', '.cache', 'debian');
const PACKAGES = ['etcd-server', 'containernetworking-plugins', 'docker.io', 'tini'];
/** It depends on the package of the present kernel. */
const KERNEL = 'linux-image-6.12-cloud-amd64';

function unpacked(...parts) {
  if (!fs.existsSync(DIR)) throw new Error("Debian's packages have not been unpacked; run node test/peers/debian.js");
  return path.join(DIR, ...parts);
}

if (require.main === module && !fs.existsSync(DIR)) {
  const work = `${DIR}.new`;
  fs.rmSync(work, { recursive: true, force: true });
  fs.mkdirSync(work, { recursive: true });
  const run = (command, ...args) => execFileSync(command, args, { cwd: work, encoding: 'utf8' });
  const [, kernel] = /Depends: (linux-image-\S+)/.exec(run('apt-cache', 'depends', KERNEL));
  run('apt-get', 'download', '-qq', '-o', 'APT::Sandbox::User=root', ...PACKAGES, kernel);
  for (const file of fs.readdirSync(work)) {
    run('dpkg', '-x', file, '.');
    fs.rmSync(path.join(work, file));
  }
  fs.renameSync(work, DIR);
}

module.exports = { unpacked };
