// Installs and builds what is missing or out of date, so that `npm start` and `npm test` work in a fresh clone.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

process.chdir(path.join(__dirname, '..'));

const changedAt = (file) => fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command, ...args) {
  // Progress goes to stderr, because stdout belongs to the command that follows.
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

const compiler = 'node_modules/.bin/tsc';
const stale = changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json');
if (![compiler, 'node_modules/esbuild'].every(fs.existsSync)) {
  // A global install from a git URL passes its flags down, and would otherwise leave us without the compiler.
  const optional = process.argv.includes('--build-only') ? [] : ['--include=optional'];
  run('npm', 'ci', '--global=false', '--prefix=.', '--include=dev', '--ignore-scripts', ...optional);
} else if (stale && !process.argv.includes('--build-only')) {
  run('npm', 'install', '--include=dev', '--ignore-scripts');
}

const main = 'dist/cli/main.js';
const sources = fs.readdirSync('src', { recursive: true }).map((name) => path.join('src', name));
const bundler = 'scripts/build-page.js';
if (['tsconfig.json', bundler, ...sources].some((file) => changedAt(file) > changedAt(main))) {
  fs.rmSync('dist', { recursive: true, force: true });
  // The compiler comes last, since its output is what marks the build as done.
  run(process.execPath, bundler);
  run(compiler);
  fs.chmodSync(main, 0o755);
}
