// Builds the Dockerfile with buildah, on a base made from this machine's files.
const fs = require('node:fs');
const path = require('node:path');
const { nodeLts } = require('../../peers/node-lts');
const { later, tempDir } = require('../cleanup');
const { must, run } = require('../processes');
const { ROOT } = require('./cli');

const IMAGE = 'localhost/containerd-collector:test';

/** Node's LTS, npm and a shell. npm works from the cache that installed this checkout. */
async function baseContext() {
  const dir = tempDir();
  const put = (from, to = from) => fs.cpSync(fs.realpathSync(from), path.join(dir, 'root', to), { recursive: true });
  const link = (target, name) => fs.symlinkSync(target, path.join(dir, 'root', name));
  const node = path.join(nodeLts(), 'node');
  put(node, '/usr/local/bin/node');
  for (const library of (await must('ldd', [node])).match(/\/\S+/g)) put(library);
  put(path.join(fs.realpathSync((await must('which', ['npm'])).trim()), '..', '..'), '/usr/local/lib/npm');
  link('/usr/local/lib/npm/bin/npm-cli.js', '/usr/local/bin/npm');
  put('/bin/busybox', '/usr/bin/env');
  put('/bin/busybox');
  for (const applet of ['sh', 'ln', 'chmod']) link('busybox', `/bin/${applet}`);
  fs.mkdirSync(path.join(dir, 'root', 'tmp'));
  const registry = (await must('npm', ['config', 'get', 'registry'])).trim();
  fs.writeFileSync(
    path.join(dir, 'Dockerfile'),
    `FROM scratch\nCOPY root /\nENV PATH=/usr/local/bin:/bin npm_config_offline=true npm_config_cache=/cache npm_config_registry=${registry}\n`,
  );
  return dir;
}

/** Returns the path of its archive. */
async function buildImage() {
  const store = tempDir();
  const storage = ['--root', `${store}/root`, '--runroot', `${store}/run`, '--storage-driver', 'vfs'];
  const buildah = (...args) => must('buildah', [...storage, ...args], { env: { BUILDAH_ISOLATION: 'chroot' } });
  later(() => run('buildah', [...storage, 'rm', '--all']));
  const cache = (await must('npm', ['config', 'get', 'cache'])).trim();
  await buildah('build', '--pull-never', '-t', 'base', await baseContext());
  await buildah(
    'build',
    '--pull-never',
    '--build-arg',
    'BASE_IMAGE=localhost/base',
    '--volume',
    `${cache}:/cache`,
    '-t',
    IMAGE,
    ROOT,
  );
  await buildah('push', IMAGE, `docker-archive:${store}/image.tar:${IMAGE}`);
  return `${store}/image.tar`;
}

module.exports = { buildImage, IMAGE };
