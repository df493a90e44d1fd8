// Adds up jest's results for .ci/run, and fails if any step did.
const fs = require('node:fs');
const path = require('node:path');
const { stripVTControlCharacters } = require('node:util');

const MAX_REASON_LENGTH = 600;

/** The end of a long log may be all that is kept of it, so each reason is told again there, once and in short. */
function reasonsIn({ testResults = [] }) {
  const told = new Map();
  for (const { name, assertionResults } of testResults)
    for (const { fullName, failureMessages } of assertionResults.filter(({ status }) => status === 'failed')) {
      const lines = stripVTControlCharacters(failureMessages[0]).split('\n');
      const isDiff = lines.some((line) => line.startsWith('- Expected'));
      const reason = lines.filter((line) => (isDiff ? /^[-+] / : /^(?!\s+at )\s*\S/).test(line)).join('\n');
      if (!told.has(reason)) told.set(reason, `${path.relative('.', name)}: ${fullName}`);
    }
  return [...told].map(([reason, test]) => `${test}\n${reason.slice(0, MAX_REASON_LENGTH)}`);
}

const [results, ...steps] = process.argv.slice(2);
const verdicts = [];
let [passed, failed] = [0, 0];
for (const step of steps) {
  const file = path.join(results, `${step}.json`);
  const counts = fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, 'utf8')) : {};
  const failures = Math.max(counts.numFailedTests ?? 0, Number(fs.existsSync(path.join(results, `${step}.failed`))));
  for (const reason of reasonsIn(counts)) console.log(reason);
  verdicts.push(`${step}: ${failures > 0 ? 'FAILED' : 'ok'}`);
  passed += counts.numPassedTests ?? 0;
  failed += failures;
}
console.log([...verdicts, `${passed} passed, ${failed} failed`].join('\n'));
process.exitCode = failed > 0 ? 1 : 0;
