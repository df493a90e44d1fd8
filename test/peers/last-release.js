// Builds the last release from git history, with the dependencies that it was released with.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

/** Move this on with each release. Older ones are then held by their fixtures, in test/storage. */
const COMMIT = '397ed51';

const ROOT = path.join(__dirname, '..', '..');
const DIR = path.join(ROOT, '.cache', `release-${COMMIT}`);
const CLI = path.join(DIR, 'dist', 'cli', 'main.js');

function archive(...paths) {
  try {
    return execFileSync('git', ['archive', COMMIT, ...paths], { cwd: ROOT, maxBuffer: 2 ** 28 });
  } catch {
    throw new Error(`this needs git, and the commit ${COMMIT}; in a shallow clone, run git fetch --unshallow`);
  }
}

function build() {
  const input = archive();
  fs.rmSync(DIR, { recursive: true, force: true });
  fs.mkdirSync(DIR, { recursive: true });
  execFileSync('tar', ['-x', '-C', DIR], { input });
  // Its own script installs and compiles it.
  execFileSync(process.execPath, [path.join(DIR, 'scripts', 'set-up.js')], { stdio: ['ignore', 2, 2] });
}

/** Unpacks its chart into the folder, and returns the chart's path. */
function releasedChart(dir) {
  const chart = 'examples/helm/containerd-collector';
  execFileSync('tar', ['-x', '-C', dir], { input: archive(chart) });
  return path.join(dir, chart);
}

if (require.main === module && !fs.existsSync(CLI)) build();

module.exports = { RELEASE: { dir: DIR, cli: CLI }, releasedChart };
