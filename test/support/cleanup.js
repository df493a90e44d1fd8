const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const steps = [];

const later = (step) => void steps.push(step);
const mark = () => steps.length;

async function cleanUp(downTo = 0) {
  const errors = [];
  for (const step of steps.splice(downTo).reverse()) {
    await Promise.resolve()
      .then(step)
      .catch((error) => errors.push(error));
  }
  if (errors.length > 0) throw errors[0];
}

function tempDir(parent = os.tmpdir()) {
  const dir = fs.mkdtempSync(path.join(parent, 'cc-'));
  later(() => fs.rmSync(dir, { recursive: true, force: true, maxRetries: 5 }));
  return dir;
}

/** From under a collector, which may put files back before the removal has ended. Then that begins again. */
function remove(...parts) {
  try {
    fs.rmSync(path.join(...parts), { recursive: true, force: true });
  } catch (error) {
    if (error.code !== 'ENOTEMPTY') throw error;
    remove(...parts);
  }
}

module.exports = { later, mark, cleanUp, tempDir, remove };
