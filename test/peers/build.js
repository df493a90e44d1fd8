// Builds the Go programs that the product is tested and measured against, each from the module pinned in its folder.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const BIN = path.join(__dirname, '..', '..', '.cache', 'bin');

const BUILDS = {
  collector: ['-o', path.join(BIN, 'otelcol'), '.'],
  containerd: ['-tags', 'no_btrfs,no_devmapper,no_zfs', '-o', `${BIN}/`, 'tool'],
  helm: ['-o', `${BIN}/`, 'tool'],
};

function peer(name) {
  const file = path.join(BIN, name);
  if (!fs.existsSync(file)) throw new Error(`${name} has not been built; run node test/peers/build.js`);
  return file;
}

if (require.main === module) {
  fs.mkdirSync(BIN, { recursive: true });
  for (const [folder, args] of Object.entries(BUILDS)) {
    console.error(`building ${folder} (the first time takes some minutes)`);
    const env = { ...process.env, CGO_ENABLED: '0' };
    execFileSync('go', ['build', '-buildvcs=false', ...args], {
      cwd: path.join(__dirname, folder),
      env,
      stdio: 'inherit',
    });
  }
}

module.exports = { peer };
