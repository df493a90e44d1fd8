// Installs the Node that the Dockerfile is based on, from npm's `node` package, and prints the folder of its binary.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const ROOT = path.join(__dirname, '..', '..');

function nodeLts() {
  const [, major] = /BASE_IMAGE=node:(\d+)/.exec(fs.readFileSync(path.join(ROOT, 'Dockerfile'), 'utf8'));
  const prefix = path.join(ROOT, '.cache', `node-${major}`);
  // `node` only picks this package for the platform, in an install script.
  const name = `node-${process.platform}-${process.arch}`;
  const bin = path.join(prefix, 'node_modules', name, 'bin');
  if (!fs.existsSync(bin))
    execFileSync('npm', ['install', '--prefix', prefix, '--ignore-scripts', `${name}@${major}`], {
      stdio: ['ignore', 2, 2],
    });
  return bin;
}

if (require.main === module) console.log(nodeLts());

module.exports = { nodeLts };
