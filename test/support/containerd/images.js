const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('../cleanup');
const { must } = require('../processes');

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/**
 * An archive of images that hold busybox, and misbehave.c under each of the names in `faults`. Each has its own config,
 * so that CRI sees them as different images.
 */
async function busyboxImages(names, faults = []) {
  const dir = tempDir();
  const bin = path.join(dir, 'root', 'bin');
  fs.mkdirSync(bin, { recursive: true });
  fs.copyFileSync('/bin/busybox', path.join(bin, 'busybox'));
  for (const applet of ['sh', 'sleep', 'tail', 'true', 'false']) fs.symlinkSync('busybox', path.join(bin, applet));
  if (faults.length > 0)
    await must('gcc', ['-static', '-O1', '-s', '-o', path.join(bin, 'misbehave'), path.join(__dirname, 'misbehave.c')]);
  for (const name of faults) fs.symlinkSync('misbehave', path.join(bin, name));
  await must('tar', ['-C', path.join(dir, 'root'), '-cf', path.join(dir, 'layer.tar'), 'bin']);
  const rootfs = { type: 'layers', diff_ids: [`sha256:${sha256(fs.readFileSync(path.join(dir, 'layer.tar')))}`] };
  const manifest = names.map((name, index) => {
    const config = { Env: ['PATH=/bin', `IMAGE=${name}`], Cmd: ['sleep', '3600'] };
    fs.writeFileSync(
      path.join(dir, `${index}.json`),
      JSON.stringify({ architecture: process.arch === 'x64' ? 'amd64' : process.arch, os: 'linux', config, rootfs }),
    );
    return { Config: `${index}.json`, RepoTags: [name], Layers: ['layer.tar'] };
  });
  fs.writeFileSync(path.join(dir, 'manifest.json'), JSON.stringify(manifest));
  const archive = path.join(dir, 'images.tar');
  await must('tar', ['-C', dir, '-cf', archive, 'manifest.json', 'layer.tar', ...manifest.map(({ Config }) => Config)]);
  return archive;
}

module.exports = { busyboxImages };
