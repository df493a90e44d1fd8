// Builds the Go programs that the product is tested and measured against, each from the module pinned in its folder.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const BIN = path.join(__dirname, '..', '..', '.cache', 'bin');

const VERSION = 'k8s.io/component-base/version.gitVersion';
const kubernetesVersion = () =>
  /k8s.io\/kubernetes (v\S+)/.exec(fs.readFileSync(path.join(__dirname, 'kubernetes', 'go.mod'), 'utf8'))[1];

const BUILDS = {
  collector: ['-o', path.join(BIN, 'otelcol'), '.'],
  containerd: ['-tags', 'no_btrfs,no_devmapper,no_zfs', '-o', `${BIN}/`, 'tool'],
  helm: ['-o', `${BIN}/`, 'tool'],
  // Without optimisation, which halves the build.
  kubernetes: [
    '-gcflags=all=-N -l -dwarf=false',
    `-ldflags=-s -w -X ${VERSION}=${kubernetesVersion()}`,
    '-o',
    path.join(BIN, 'kubernetes'),
    '.',
  ],
};
/** Kubernetes takes as long as all the others, and so is built only when it is named. */
const USUAL = ['collector', 'containerd', 'helm'];

function peer(name) {
  const file = path.join(BIN, name);
  if (!fs.existsSync(file)) throw new Error(`${name} has not been built; run its suite with npm run`);
  return file;
}

if (require.main === module) {
  fs.mkdirSync(BIN, { recursive: true });
  for (const folder of process.argv.length > 2 ? process.argv.slice(2) : USUAL) {
    console.error(`building ${folder} (the first time takes some minutes)`);
    const env = { ...process.env, CGO_ENABLED: '0' };
    execFileSync('go', ['build', '-buildvcs=false', ...BUILDS[folder]], {
      cwd: path.join(__dirname, folder),
      env,
      stdio: 'inherit',
    });
  }
}

module.exports = { peer };
