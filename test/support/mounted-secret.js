const fs = require('node:fs');
const path = require('node:path');
const { tempDir } = require('./cleanup');

/** A Secret as the kubelet mounts it: each name is a link through ..data, which is a link that is swapped at once. */
function mountedSecret(files) {
  const dir = tempDir();
  const inside = (name) => path.join(dir, name);
  let current;
  function swap(next) {
    const folder = fs.mkdtempSync(inside('..'));
    for (const [name, text] of Object.entries(next)) fs.writeFileSync(path.join(folder, name), text);
    fs.symlinkSync(folder, inside('..data_tmp'));
    fs.renameSync(inside('..data_tmp'), inside('..data'));
    if (current) fs.rmSync(current, { recursive: true });
    current = folder;
  }
  swap(files);
  for (const name of Object.keys(files)) fs.symlinkSync(path.join('..data', name), inside(name));
  return { path: inside, swap };
}

module.exports = { mountedSecret };
