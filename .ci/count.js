// Adds up jest's results for .ci/run, and fails if any step did.
const fs = require('node:fs');
const path = require('node:path');

const [results, ...steps] = process.argv.slice(2);
let [passed, failed] = [0, 0];
for (const step of steps) {
  const file = path.join(results, `${step}.json`);
  const counts = fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, 'utf8')) : {};
  const failures = Math.max(counts.numFailedTests ?? 0, Number(fs.existsSync(path.join(results, `${step}.failed`))));
  console.log(`${step}: ${failures > 0 ? 'FAILED' : 'ok'}`);
  passed += counts.numPassedTests ?? 0;
  failed += failures;
}
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
